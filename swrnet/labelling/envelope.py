"""Zero-phase band-pass envelopes. They look ahead, so only labelling may use them."""

from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy import fft, signal

from swrnet.progress import progress
from swrnet.settings import Band, NonNegative, Settings, check_below_nyquist

BLOCK_SAMPLES = 2**17
MARGIN_CYCLES = 200


class EnvelopeSettings(Settings):
    """The defaults are the thesis'. With `combine=sum` the channels' power is summed into one
    trace; otherwise each channel has its own.
    """

    band_hz: Band = (100.0, 200.0)
    filter: Literal["kaiser", "butterworth", "hamming"] = "kaiser"
    filter_order: Annotated[int, Field(ge=1, le=24)] = 4
    filter_ms: Annotated[float, Field(ge=1, le=10_000)] = 8.0
    transition_hz: Annotated[float, Field(ge=0.05)] = 10.0
    attenuation_db: Annotated[float, Field(ge=8, le=200)] = 40.0
    smoothing_ms: NonNegative = 7.5
    smoothed: Literal["amplitude", "power"] = "amplitude"
    combine: Literal["sum", "any", "all"] = "sum"

    def envelope(self, lfp: np.ndarray, rate_hz: float) -> np.ndarray:
        """The smoothed amplitude in µV of finite `(time, channel)` samples, as `(time, traces)`."""
        margin = min(round(MARGIN_CYCLES * rate_hz / self.band_hz[0]), BLOCK_SAMPLES)
        output = np.empty((len(lfp), 1 if self.combine == "sum" else lfp.shape[1]), np.float32)
        for start in progress(range(0, len(lfp), BLOCK_SAMPLES), "Labelling"):
            rows = output[start : start + BLOCK_SAMPLES]
            lead = min(margin, start)
            block = lfp[start - lead : start + len(rows) + margin]
            tail = fft.next_fast_len(len(rows) + 2 * margin) - len(block) - (margin - lead)
            padded = np.pad(block, [(margin - lead, tail), (0, 0)], "reflect", reflect_type="odd")
            rows[:] = self.circular_envelope(padded, rate_hz)[margin : margin + len(rows)]
        return output

    def circular_envelope(self, lfp: np.ndarray, rate_hz: float) -> np.ndarray:
        """The same for `(..., time, channel)` windows, whose two ends wrap into each other."""
        return self.envelope_of_analytic(self.circular_analytic(lfp, rate_hz), rate_hz)

    def envelope_of_analytic(self, analytic: np.ndarray, rate_hz: float) -> np.ndarray:
        """`(..., time, traces)` from what `circular_analytic` gives."""
        n_samples = analytic.shape[-1]
        power = analytic.real**2 + analytic.imag**2
        if self.combine == "sum":
            power = power.sum(axis=-2, keepdims=True)
        rough = power if self.smoothed == "power" else np.sqrt(power)
        _, smoothing = self._responses(rate_hz, n_samples)
        smooth = np.maximum(fft.irfft(fft.rfft(rough) * smoothing, n_samples), 0)
        return np.swapaxes(np.sqrt(smooth) if self.smoothed == "power" else smooth, -1, -2)

    def circular_analytic(self, lfp: np.ndarray, rate_hz: float) -> np.ndarray:
        """The band's analytic signal of such windows, as `(..., channel, time)`."""
        gain, _ = self._responses(rate_hz, lfp.shape[-2])
        spectrum = fft.rfft(np.swapaxes(lfp, -1, -2).astype(np.float32))
        return np.asarray(fft.ifft(spectrum * gain, lfp.shape[-2]))

    def _responses(self, rate_hz: float, n_samples: int) -> tuple[np.ndarray, np.ndarray]:
        # A subclass may hold lists, which cannot be a cache's key.
        own = tuple((name, getattr(self, name)) for name in EnvelopeSettings.model_fields)
        return _responses(own, rate_hz, n_samples)

    def _one_way_response(self, frequencies_hz: np.ndarray, rate_hz: float) -> np.ndarray:
        if self.filter == "butterworth":
            order, band_hz = self.filter_order, self.band_hz
            sos = signal.butter(order, band_hz, "bandpass", output="sos", fs=rate_hz)
            return np.asarray(signal.sosfreqz(sos, worN=frequencies_hz, fs=rate_hz)[1])
        window: str | tuple[str, float] = "hamming"
        n_taps = max(3, round(self.filter_ms * rate_hz / 1000) + 1)
        if self.filter == "kaiser":
            n_taps, beta = signal.kaiserord(self.attenuation_db, 2 * self.transition_hz / rate_hz)
            n_taps, window = n_taps | 1, ("kaiser", beta)
        kernel = signal.firwin(n_taps, self.band_hz, window=window, pass_zero=False, fs=rate_hz)
        return np.asarray(signal.freqz(kernel, worN=frequencies_hz, fs=rate_hz)[1])


@lru_cache(maxsize=32)
def _responses(
    values: tuple[tuple[str, Any], ...], rate_hz: float, n_samples: int
) -> tuple[np.ndarray, np.ndarray]:
    """By frequency: the gain to the analytic signal, filtering both ways; and the Gaussian's."""
    settings = EnvelopeSettings(**dict(values))
    check_below_nyquist(settings.band_hz[1], rate_hz, "labels.band_hz")
    frequencies_hz = fft.rfftfreq(n_samples, 1 / rate_hz)
    gain = 2 * np.abs(settings._one_way_response(frequencies_hz, rate_hz)) ** 2
    gain[0] = 0
    smoothing = np.exp(-2 * (np.pi * frequencies_hz * settings.smoothing_ms / 1000) ** 2)
    return gain.astype(np.float32), smoothing.astype(np.float32)
