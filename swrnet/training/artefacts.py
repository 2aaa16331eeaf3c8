"""Synthetic artefacts. They are added after labelling, so that they count as non-events.

Each is a waveform for one window. Time is in cycles of the event band's centre, and amplitude in
multiples of the events' RMS in that band, so the same shapes suit any band and any gain.
"""

import numpy as np
from scipy import fft


def draw_artefact(
    rng: np.random.Generator, shape: tuple[int, ...], cycle_samples: float, rate_hz: float
) -> np.ndarray:
    """`(time, channel)`: one source, at a somewhat different size on each channel."""
    n_samples, n_channels = shape
    cycles = np.arange(n_samples) / cycle_samples
    kind = rng.choice(5, p=[0.72, 0.07, 0.07, 0.07, 0.07])
    if kind == 4:
        waveform = mains(rng, np.arange(n_samples) / rate_hz, rate_hz)
    else:
        waveform = (chewing, movement, stimulation, sharp_wave)[kind](rng, cycles)
    return np.outer(waveform, rng.lognormal(0, 0.25, n_channels)).astype(np.float32)


def chewing(rng: np.random.Generator, cycles: np.ndarray) -> np.ndarray:
    """Rhythmic bursts of noise that, unlike a ripple, reaches far above the band."""
    frequency = fft.rfftfreq(len(cycles), cycles[1])
    low, high, tilt = rng.uniform([0.2, 1.8, -0.8], [1.1, 4.0, 0.4])
    gain = (frequency + 0.13) ** tilt / np.sqrt(1 + (low / (frequency + 0.01)) ** 4)
    gain /= np.sqrt(1 + (frequency / high) ** 8)
    in_band = np.sqrt(np.mean(gain**2 * (np.abs(frequency - 1) < 1 / 3)))
    noise = fft.irfft(fft.rfft(rng.standard_normal(len(cycles))) * gain / in_band, len(cycles))
    period, width = rng.uniform(18, 45), _log_uniform(rng, 0.9, 9)
    from_burst = (cycles + rng.uniform(0, period)) % period - period / 2
    bursts = _log_uniform(rng, 0.6, 3.5) * np.exp(-0.5 * (from_burst / width) ** 2) * noise
    # A moving animal has theta too, and its jaw adds slow swings of its own.
    swing = np.sin(2 * np.pi * (cycles / rng.uniform(8, 30) + rng.random()))
    return np.asarray(bursts + rng.uniform(0, 5) * swing)


def movement(rng: np.random.Generator, cycles: np.ndarray) -> np.ndarray:
    """A large jump that drifts back, as when a cable is knocked."""
    since = np.maximum(cycles - rng.uniform(0, cycles[-1]), 0)
    shape = -np.expm1(-since / _log_uniform(rng, 0.05, 3)) * np.exp(
        -since / _log_uniform(rng, 3, 40)
    )
    return np.asarray(_signed(rng, 6, 60) * shape)


def stimulation(rng: np.random.Generator, cycles: np.ndarray) -> np.ndarray:
    """A brief biphasic pulse, and the tail that it leaves in the amplifier."""
    since = cycles - rng.uniform(0, cycles[-1])
    width = max(cycles[1], _log_uniform(rng, 0.05, 0.3))
    pulse = np.exp(-0.5 * (since / width) ** 2) * (rng.uniform(0, 1) - since / width)
    tail = (since > 0) * np.exp(-np.abs(since) / _log_uniform(rng, 0.3, 4))
    return np.asarray(_signed(rng, 10, 100) * (pulse + rng.uniform(-0.4, 0.4) * tail))


def sharp_wave(rng: np.random.Generator, cycles: np.ndarray) -> np.ndarray:
    """A slow deflection with no oscillation on it."""
    distance = (cycles - rng.uniform(0, cycles[-1])) / _log_uniform(rng, 1.2, 4)
    return np.asarray(_signed(rng, 3, 20) * np.exp(-0.5 * distance**2))


def mains(rng: np.random.Generator, times_s: np.ndarray, rate_hz: float) -> np.ndarray:
    harmonics = np.arange(1, 8)
    frequencies_hz = rng.choice([50, 60]) * harmonics
    sizes = rng.random(7) * np.where(harmonics % 2, 1, 0.3) / harmonics**1.5
    phases = 2 * np.pi * (np.outer(times_s, frequencies_hz) + rng.random(7))
    return np.asarray(
        _log_uniform(rng, 0.5, 4) * np.sin(phases) @ (sizes * (frequencies_hz < rate_hz / 2))
    )


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def _signed(rng: np.random.Generator, low: float, high: float) -> float:
    return _log_uniform(rng, low, high) * (1 if rng.random() < 0.5 else -1)
