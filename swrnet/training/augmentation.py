"""New windows from old ones. A hundred events are soon learned by heart without this.

Windows are `(window, channel, time)`. Their ends are tapered, and are cut off after labelling.
"""

import numpy as np
from scipy import fft, signal

MIXED_SHARE = 0.8
REVERSED_SHARE = 0.3
GAIN_SD = 0.2
CHANNEL_GAIN_SD = 0.1
TILT_SD = 0.25
MAX_SHIFT = 0.06  # of the band's centre
MAX_STRETCH = 0.12
# Below this share of the band's centre lie sharp waves, whose shape a user's labels may rest on.
SLOW = 0.33


def draw_source_length(rng: np.random.Generator, length: int) -> int:
    """How many samples to stretch or squeeze into `length`."""
    return int(fft.next_fast_len(round(length * (1 + MAX_STRETCH * rng.uniform(-1.15, 0.85)))))


def tapered(windows: np.ndarray) -> np.ndarray:
    taper = signal.windows.tukey(windows.shape[-1], 0.15).astype(np.float32)
    return np.asarray((windows - windows.mean(axis=-1, keepdims=True)) * taper)


def reshaped(
    rng: np.random.Generator, windows: np.ndarray, length: int, cycle_samples: float
) -> np.ndarray:
    """Stretch, and turn the fast oscillations' phase. Envelopes, and so labels, only stretch."""
    spectrum, frequency = _spectrum(windows, length, cycle_samples)
    turn = np.where(frequency > SLOW, _turns(rng, len(windows)), 1).astype(np.complex64)
    return np.asarray(fft.irfft(spectrum * turn, length))


def remixed(
    rng: np.random.Generator,
    pair: tuple[np.ndarray, np.ndarray],
    length: int,
    cycle_samples: float,
    spread: float,
) -> np.ndarray:
    """Stretch, reverse, mix, shift, tilt and rescale. The result must be labelled again.

    `spread` scales the changes of gain.
    """
    n_windows, n_channels, _ = pair[0].shape
    angle = np.arctan(rng.random(n_windows) * (rng.random(n_windows) < MIXED_SHARE))[:, None, None]
    mixed = np.zeros((), np.complex64)
    for windows, weight in zip(pair, (np.cos(angle), np.sin(angle)), strict=True):
        backwards = rng.random((n_windows, 1, 1)) < REVERSED_SHARE
        spectrum, frequency = _spectrum(
            np.where(backwards, windows[..., ::-1], windows), length, cycle_samples
        )
        mixed = mixed + spectrum * (weight * _turns(rng, n_windows)).astype(np.complex64)
    shift = rng.uniform(-MAX_SHIFT, MAX_SHIFT) * np.minimum(1.5 * frequency, 1) / frequency[1]
    bins = np.clip(np.arange(len(frequency)) - np.round(shift).astype(int), 0, len(frequency) - 1)
    gain = rng.lognormal(0, GAIN_SD * spread, (n_windows, 1, 1))
    gain = gain * rng.lognormal(0, CHANNEL_GAIN_SD * (n_channels > 1), (n_windows, n_channels, 1))
    gain = gain * ((frequency + 0.06) / 1.06) ** rng.normal(0, TILT_SD * spread, (n_windows, 1, 1))
    return np.asarray(fft.irfft(mixed[..., bins] * gain.astype(np.float32), length))


def _spectrum(
    windows: np.ndarray, length: int, cycle_samples: float
) -> tuple[np.ndarray, np.ndarray]:
    """For windows stretched to `length`; with each bin's frequency over the band's centre."""
    spectrum = fft.rfft(tapered(windows))[..., : length // 2 + 1] * (length / windows.shape[-1])
    return spectrum, np.arange(spectrum.shape[-1]) * cycle_samples / length


def _turns(rng: np.random.Generator, n_windows: int) -> np.ndarray:
    return np.exp(2j * np.pi * rng.random((n_windows, 1, 1)))
