"""Zero-phase band-pass envelopes. They look ahead, so only labelling may use them."""

from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import fft, signal

from swrnet.settings import Band, Count, NonNegative, Positive, Settings, check_below_nyquist

BLOCK_SAMPLES = 2**17
MARGIN_CYCLES = 200


class EnvelopeSettings(Settings):
    """The defaults are the thesis'."""

    band_hz: Band = (100.0, 200.0)
    filter: Literal["kaiser", "butterworth"] = "kaiser"
    filter_order: Count = 4
    transition_hz: Positive = 10.0
    attenuation_db: Positive = 40.0
    smoothing_ms: NonNegative = 7.5
    smoothed: Literal["amplitude", "power"] = "amplitude"

    def envelope(self, lfp: np.ndarray, rate_hz: float) -> np.ndarray:
        """The smoothed amplitude in µV of finite `(time, channel)` samples, as `(time, traces)`."""
        margin = round(MARGIN_CYCLES * rate_hz / self.band_hz[0])
        pieces = []
        for start in range(0, len(lfp), BLOCK_SAMPLES):
            length = min(BLOCK_SAMPLES, len(lfp) - start)
            lead = min(margin, start)
            block = lfp[start - lead : start + length + margin]
            tail = fft.next_fast_len(length + 2 * margin) - len(block) - (margin - lead)
            padded = np.pad(block, [(margin - lead, tail), (0, 0)], "reflect", reflect_type="odd")
            pieces.append(self.circular_envelope(padded, rate_hz)[margin : margin + length])
        return np.concatenate(pieces)

    def circular_envelope(self, lfp: np.ndarray, rate_hz: float) -> np.ndarray:
        """The same for `(..., time, channel)` windows, whose two ends wrap into each other."""
        n_samples = lfp.shape[-2]
        gain, smoothing = _responses(self, rate_hz, n_samples)
        spectrum = fft.rfft(np.swapaxes(lfp, -1, -2).astype(np.float32))
        analytic = fft.ifft(spectrum * gain, n_samples)
        power = (analytic.real**2 + analytic.imag**2).sum(axis=-2, keepdims=True)
        rough = power if self.smoothed == "power" else np.sqrt(power)
        smooth = np.maximum(fft.irfft(fft.rfft(rough) * smoothing, n_samples), 0)
        return np.swapaxes(np.sqrt(smooth) if self.smoothed == "power" else smooth, -1, -2)


@lru_cache(maxsize=32)
def _responses(
    settings: EnvelopeSettings, rate_hz: float, n_samples: int
) -> tuple[np.ndarray, np.ndarray]:
    """By frequency: the gain to the analytic signal, filtering both ways; and the Gaussian's."""
    check_below_nyquist(settings.band_hz[1], rate_hz, "labels.band_hz")
    frequencies_hz = fft.rfftfreq(n_samples, 1 / rate_hz)
    if settings.filter == "kaiser":
        taps, beta = signal.kaiserord(settings.attenuation_db, 2 * settings.transition_hz / rate_hz)
        kernel = signal.firwin(
            taps | 1, settings.band_hz, window=("kaiser", beta), pass_zero=False, fs=rate_hz
        )
        _, response = signal.freqz(kernel, worN=frequencies_hz, fs=rate_hz)
    else:
        sos = signal.butter(
            settings.filter_order, settings.band_hz, "bandpass", output="sos", fs=rate_hz
        )
        _, response = signal.sosfreqz(sos, worN=frequencies_hz, fs=rate_hz)
    gain = 2 * np.abs(response) ** 2
    gain[0] = 0
    smoothing = np.exp(-2 * (np.pi * frequencies_hz * settings.smoothing_ms / 1000) ** 2)
    return gain.astype(np.float32), smoothing.astype(np.float32)
