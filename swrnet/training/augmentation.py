"""New windows from old ones. A hundred events are soon learned by heart without this.

Windows are `(window, channel, time)`. Their ends are tapered, and are cut off after labelling.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, signal

MIXED_SHARE = 0.7
REVERSED_SHARE = 0.25
GAIN_SD = 0.2
CHANNEL_GAIN_SD = 0.1
TILT_SD = 0.25
MAX_SHIFT = 0.06  # of the band's centre
MAX_STRETCH = 0.12
# Below this share of the band's centre lie sharp waves, whose shape is kept.
SLOW = 0.4


def draw_source_length(rng: np.random.Generator, length: int) -> int:
    """How many samples to stretch or squeeze into `length`."""
    return int(fft.next_fast_len(round(length * (1 + MAX_STRETCH * rng.uniform(-1.15, 0.85)))))


def tapered(windows: np.ndarray) -> np.ndarray:
    return np.asarray((windows - windows.mean(axis=-1, keepdims=True)) * _taper(windows.shape[-1]))


@lru_cache(maxsize=64)
def _taper(length: int) -> np.ndarray:
    return np.asarray(signal.windows.tukey(length, 0.15), np.float32)


def reshaped(
    rng: np.random.Generator, windows: np.ndarray, length: int, cycle_samples: float
) -> np.ndarray:
    """Stretch, and turn the fast oscillations' phase. Envelopes, and so labels, only stretch."""
    return np.asarray(fft.irfft(_turned_spectrum(rng, windows, length, cycle_samples), length))


def remixed(
    rng: np.random.Generator,
    layers: list[np.ndarray],
    length: int,
    cycle_samples: float,
    spread: float,
) -> np.ndarray:
    """Reshape, reverse and mix the layers; then shift, tilt and rescale. Labels change.

    `spread` scales the changes of gain.
    """
    n_windows, n_channels, _ = layers[0].shape
    weights = rng.random((len(layers), n_windows, 1, 1), np.float32)
    weights *= rng.random((n_windows, 1, 1)) < MIXED_SHARE
    weights[0] = 1
    spectra = np.array([_turned_spectrum(rng, each, length, cycle_samples) for each in layers])
    fast = spectra[..., round(SLOW * length / cycle_samples) :]
    fast[:] = np.where(rng.random(weights.shape) < REVERSED_SHARE, fast.conj(), fast)
    mixed = (spectra * weights).sum(axis=0) / np.linalg.norm(weights, axis=0)
    frequency = np.arange(mixed.shape[-1]) * cycle_samples / length
    shift = rng.uniform(-MAX_SHIFT, MAX_SHIFT) * np.minimum(1.5 * frequency, 1) / frequency[1]
    bins = np.clip(np.arange(len(frequency)) - np.round(shift).astype(int), 0, len(frequency) - 1)
    gain = rng.lognormal(0, GAIN_SD * spread, (n_windows, 1, 1))
    gain = gain * rng.lognormal(0, CHANNEL_GAIN_SD * (n_channels > 1), (n_windows, n_channels, 1))
    gain = gain * ((frequency + 0.06) / 1.06) ** rng.normal(0, TILT_SD * spread, (n_windows, 1, 1))
    return np.asarray(fft.irfft(mixed[..., bins] * gain.astype(np.float32), length))


def _turned_spectrum(
    rng: np.random.Generator, windows: np.ndarray, length: int, cycle_samples: float
) -> np.ndarray:
    spectrum = fft.rfft(tapered(windows))[..., : length // 2 + 1] * (length / windows.shape[-1])
    turns = np.exp(2j * np.pi * rng.random((len(windows), 1, 1)))
    spectrum[..., round(SLOW * length / cycle_samples) :] *= turns.astype(np.complex64)
    return np.asarray(spectrum)
