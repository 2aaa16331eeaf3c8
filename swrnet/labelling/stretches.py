"""Short stretches of signal: where to take them, and how to filter them with little ringing."""

import numpy as np
from scipy import fft, signal

from swrnet.recordings.intervals import Intervals

# The part that is judged, to either side, in cycles of the band's low edge.
CORE_CYCLES = 2.5
BATCH_VALUES = 2**19
LOWEST_RIPPLE_HZ, HIGHEST_RIPPLE_HZ = 80.0, 250.0


def ripple_band_hz(band_hz: tuple[float, float]) -> tuple[float, float] | None:
    """The part of a broad band where ripples lie. None for slower events, such as spindles."""
    low_hz = max(band_hz[0], LOWEST_RIPPLE_HZ)
    high_hz = min(band_hz[1], max(HIGHEST_RIPPLE_HZ, 2 * low_hz))
    return (low_hz, high_hz) if low_hz == band_hz[0] or high_hz > 1.2 * low_hz else None


def spread_over(spans: Intervals, count: int) -> np.ndarray:
    """Times that cover `spans` evenly, at uneven steps, so that no rhythm of stimuli meets them."""
    ends_s = np.cumsum(spans.duration_s)
    along_s = (np.arange(count) + np.arange(count) ** 2 * 0.618034 % 1) / count * ends_s[-1]
    which = np.searchsorted(ends_s, along_s)
    return np.asarray(spans.stop_s[which] - (ends_s[which] - along_s))


def middle(length: int, reach: float) -> slice:
    return slice(length // 2 - int(reach), length // 2 + int(reach) + 1)


def soft_band(band_hz: tuple[float, float], length: int, rate_hz: float) -> np.ndarray:
    """A band-pass with soft edges, which hardly rings."""
    frequencies_hz = np.maximum(fft.rfftfreq(length, 1 / rate_hz), 1e-3)
    low, high = np.log(band_hz)
    distance = (2 * np.log(frequencies_hz) - low - high) / (high - low)
    below_nyquist = np.clip((rate_hz / 2 - frequencies_hz) / (0.03 * rate_hz), 0, 1)
    return np.asarray(np.exp(-0.7 * distance**4) * below_nyquist, np.float32)


def analytic(stretches: np.ndarray, gain: np.ndarray) -> np.ndarray:
    length = stretches.shape[-1]
    first, last = stretches[..., :1], stretches[..., -1:]
    level = first + (last - first) * np.linspace(0, 1, length, dtype=np.float32)
    tapered = (stretches - level) * signal.windows.tukey(length, 0.6).astype(np.float32)
    return np.asarray(fft.ifft(fft.rfft(tapered) * gain, length))
