"""Detectors that filter to the event's band and take an envelope. They learn nothing."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import signal

from swrnet.detectors.detector import Detector, DetectorSettings
from swrnet.detectors.stages.fir import channel_fir, moving_average
from swrnet.detectors.stages.iir import Iir, offset_remover
from swrnet.detectors.stages.pointwise import Largest, Rectify, Root, Square, Total
from swrnet.detectors.stages.stage import Chain, Stage
from swrnet.settings import Band, NonNegative, Positive, check_below_nyquist

Order = Annotated[int, Field(ge=1, le=24)]


class BandSettings(DetectorSettings):
    """`highpass_lowpass` is a Butterworth high-pass of `order` and low-pass of `lowpass_order`."""

    band_hz: Band
    design: Literal["butterworth", "highpass_lowpass", "fir"] = "butterworth"
    order: Order = 2
    lowpass_order: Order = 1
    length_ms: Positive = 10.0

    def band_filter(self, rate_hz: float, n_channels: int) -> Stage:
        check_below_nyquist(self.band_hz[1], rate_hz, "model.band_hz")
        low_hz, high_hz = self.band_hz
        if self.design == "fir":
            n_taps = round(self.length_ms * rate_hz / 1000) + 1
            taps = signal.firwin(n_taps, self.band_hz, pass_zero=False, fs=rate_hz)
            # A short FIR filter lets a DC offset through.
            offset = offset_remover(low_hz / 75, rate_hz, n_channels)
            return Chain(offset=offset, taps=channel_fir(taps, n_channels))
        if self.design == "butterworth":
            sos = signal.butter(self.order, self.band_hz, "bandpass", output="sos", fs=rate_hz)
        else:
            high_pass = signal.butter(self.order, low_hz, "highpass", output="sos", fs=rate_hz)
            low_pass = signal.butter(self.lowpass_order, high_hz, output="sos", fs=rate_hz)
            sos = np.vstack([high_pass, low_pass])
        return Iir([sos], n_channels)


class RectifiedFilter(Detector[BandSettings]):
    """The rectified band-pass output (Fiers 2018, chapter 5); of several channels, the largest."""

    settings_type = BandSettings

    def design(self) -> Chain:
        band = self.settings.band_filter(self.rate_hz, self.n_channels)
        return Chain(band=band, envelope=Rectify(), channels=Largest())


class SmoothedPowerSettings(BandSettings):
    window_ms: NonNegative = 10.0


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
