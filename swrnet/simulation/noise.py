"""Background activity for the simulators."""

import numpy as np
from scipy import signal

BLOCK_SAMPLES = 2**17


def power_law_filter(rate_hz: float, knee_hz: float, exponent: float) -> np.ndarray:
    """Sections whose power gain is flat up to `knee_hz` and then falls as 1 / f**exponent."""
    poles_hz = knee_hz * 4.0 ** np.arange(np.log(rate_hz / knee_hz) / np.log(4))
    zeros_hz = poles_hz * 4.0 ** (exponent / 2)
    zeros, poles = (np.exp(-2 * np.pi * hz / rate_hz) for hz in (zeros_hz, poles_hz))
    no_offset = signal.butter(1, knee_hz / 10, "highpass", output="sos", fs=rate_hz)
    return np.vstack([signal.zpk2sos(zeros, poles, 1.0), no_offset])


def band_rms(sos: np.ndarray, rate_hz: float, band_hz: tuple[float, float]) -> float:
    """The RMS within a band of unit white noise after the filter."""
    frequencies_hz = np.linspace(*band_hz, 8192)
    _, response = signal.sosfreqz(sos, frequencies_hz, fs=rate_hz)
    return float(np.sqrt(np.mean(np.abs(response) ** 2) * np.ptp(band_hz) / (rate_hz / 2)))


def spatial_mixing(n_channels: int, reach_channels: float) -> np.ndarray:
    """Turns independent noise into noise whose correlation decays along the probe."""
    sites = np.arange(n_channels)
    return np.linalg.cholesky(np.exp(-np.abs(sites[:, None] - sites) / reach_channels)).T


def add_noise(
    lfp: np.ndarray,
    sos: np.ndarray,
    mixing_uv: np.ndarray,
    level: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Add filtered, mixed noise, scaled over time by `level`, a block at a time."""
    state = np.zeros((len(sos), len(mixing_uv), 2))
    for start in range(0, len(lfp), BLOCK_SAMPLES):
        block = lfp[start : start + BLOCK_SAMPLES]
        white = rng.standard_normal((len(mixing_uv), len(block)), dtype=np.float32)
        shaped, state = signal.sosfilt(sos, white, zi=state)
        block += (shaped * level[start : start + BLOCK_SAMPLES]).T @ mixing_uv


def wander(n_samples: int, period_samples: float, rng: np.random.Generator) -> np.ndarray:
    """A random curve of about unit SD that takes a new value every `period_samples`."""
    knots = 1.2 * rng.standard_normal(int(n_samples / period_samples) + 2)
    return np.interp(np.arange(n_samples) / period_samples, np.arange(len(knots)), knots)


def add_source(lfp: np.ndarray, start: int, waveform: np.ndarray, profile: np.ndarray) -> None:
    """Add a waveform with one weight per channel, cut to what lies inside the recording."""
    first, stop = max(start, 0), min(start + len(waveform), len(lfp))
    if first < stop:
        lfp[first:stop] += np.outer(waveform[first - start : stop - start], profile)
