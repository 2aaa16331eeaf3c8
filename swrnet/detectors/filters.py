"""Detectors that filter to the event's band and take an envelope. They learn nothing."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import signal

from swrnet.detectors.detector import Detector, DetectorSettings
from swrnet.detectors.stages.fir import Fir, channel_fir, moving_average
from swrnet.detectors.stages.iir import Iir
from swrnet.detectors.stages.pointwise import Largest, Rectify, Root, Square, Total
from swrnet.detectors.stages.stage import Chain, Stage
from swrnet.errors import InputError
from swrnet.settings import Band, NonNegative, check_below_nyquist

Order = Annotated[int, Field(ge=1, le=24)]
WindowMs = Annotated[float, Field(ge=0, le=10_000)]
# The offset remover's edge lies this far below the band, which it then leaves as it is.
OFFSET_EDGE_RATIO = 75


class BandSettings(DetectorSettings):
    """`highpass_lowpass` is a Butterworth high-pass of `order` and low-pass of `lowpass_order`.
    For `chebyshev2`, `band_hz` are its -3 dB `edges`, or its stop bands'. `fir` lasts `length_ms`.
    """

    band_hz: Band
    design: Literal["butterworth", "chebyshev2", "highpass_lowpass", "fir"] = "butterworth"
    order: Order = 2
    lowpass_order: Order = 1
    attenuation_db: Annotated[float, Field(ge=6, le=200)] = 40.0
    edges: Literal["pass", "stop"] = "pass"
    length_ms: WindowMs = 10.0
    window: Literal["hamming", "hann", "blackman", "boxcar"] = "hamming"

    def band_filter(self, rate_hz: float, n_channels: int, iir: type[Iir] = Iir) -> Stage:
        check_below_nyquist(self.band_hz[1], rate_hz, "model.band_hz")
        recursive = iir([self._sections(rate_hz)], n_channels)
        if self.design != "fir":
            return recursive
        n_taps = count_taps(self.length_ms, rate_hz, "model.length_ms")
        taps = signal.firwin(n_taps, self.band_hz, window=self.window, pass_zero=False, fs=rate_hz)
        return Chain(offset=recursive, taps=channel_fir(taps, n_channels))

    def _sections(self, rate_hz: float) -> np.ndarray:
        (low_hz, high_hz), shape = self.band_hz, {"output": "sos", "fs": rate_hz}
        if self.design == "butterworth":
            return np.asarray(signal.butter(self.order, self.band_hz, "bandpass", **shape))
        if self.design == "highpass_lowpass":
            high_pass = signal.butter(self.order, low_hz, "highpass", **shape)
            return np.vstack([high_pass, signal.butter(self.lowpass_order, high_hz, **shape)])
        # The other two designs let part of a DC offset through.
        offset = np.asarray(signal.butter(1, low_hz / OFFSET_EDGE_RATIO, "highpass", **shape))
        if self.design == "fir":
            return offset
        stop_hz = self.band_hz if self.edges == "stop" else self._stop_edges_hz(rate_hz)
        band = signal.cheby2(self.order, self.attenuation_db, stop_hz, "bandpass", **shape)
        return np.vstack([offset, band])

    def _stop_edges_hz(self, rate_hz: float) -> tuple[float, float]:
        """Where a Chebyshev II filter that is 3 dB down at `band_hz` reaches its attenuation."""
        low, high = np.tan(np.pi * np.array(self.band_hz) / rate_hz)
        depth = np.arccosh(np.sqrt(10 ** (self.attenuation_db / 10) - 1))
        half_width = (high - low) * np.cosh(depth / self.order) / 2
        middle = np.sqrt(half_width**2 + low * high)
        low_hz, high_hz = np.arctan([middle - half_width, middle + half_width]) * rate_hz / np.pi
        return low_hz, high_hz


def count_taps(length_ms: float, rate_hz: float, key: str) -> int:
    n_taps = round(length_ms * rate_hz / 1000) + 1
    if n_taps < 3:
        raise InputError(f"{key}={length_ms:g} is under 3 samples at {rate_hz:g} Hz. Raise it.")
    return n_taps


class RectifiedFilterSettings(BandSettings):
    """A `smoothing_hz` above 0 adds a low-pass FIR filter that lasts `smoothing_ms`."""

    smoothing_hz: NonNegative = 0.0
    smoothing_ms: WindowMs = 10.67

    def smoothing(self, rate_hz: float, n_channels: int) -> Fir | None:
        if not self.smoothing_hz:
            return None
        check_below_nyquist(self.smoothing_hz, rate_hz, "model.smoothing_hz")
        n_taps = count_taps(self.smoothing_ms, rate_hz, "model.smoothing_ms")
        return channel_fir(signal.firwin(n_taps, self.smoothing_hz, fs=rate_hz), n_channels)


class RectifiedFilter(Detector[RectifiedFilterSettings]):
    """The rectified band-pass output (Fiers 2018, chapter 5); of several channels, the largest."""

    settings_type = RectifiedFilterSettings

    def design(self) -> Chain:
        return Chain(
            band=self.settings.band_filter(self.rate_hz, self.n_channels),
            envelope=Rectify(),
            smoothing=self.settings.smoothing(self.rate_hz, self.n_channels),
            channels=Largest(),
        )


class SmoothedPowerSettings(BandSettings):
    window_ms: WindowMs = 10.0


class SmoothedPower(Detector[SmoothedPowerSettings]):
    """The root of band power, summed over the channels and averaged over a window."""

    settings_type = SmoothedPowerSettings

    def design(self) -> Chain:
        return Chain(
            band=self.settings.band_filter(self.rate_hz, self.n_channels),
            power=Square(),
            channels=Total(),
            smoothing=moving_average(self.settings.window_ms, self.rate_hz),
            amplitude=Root(),
        )
