"""Simulated probes, and the dirt that real recordings have on top."""

from functools import cache

import numpy as np
from scipy import signal

from swrnet.labelling import make_labels, preset
from swrnet.recordings import Recording
from swrnet.recordings.intervals import Intervals
from swrnet.simulation.ripples import RippleSimulator

RATE_HZ = 1000
# Animal 1 hardly chews, and its cell layer lies at this channel.
SEED, RIPPLE_CHANNEL = 1, 5


def _pulse(t, width_s):
    return ((t >= 0) & (t < width_s)).astype(float)


def _decay(t, tau_s):
    return (t >= 0) * np.exp(-np.abs(t) / tau_s)


# In µV, by seconds from the artefact's start.
SHAPES = {
    "decay": lambda t: 3000 * _decay(t, 0.012),
    "quick decay": lambda t: -1500 * _decay(t, 0.002),
    "impulse": lambda t: 2500 * _pulse(t, 0.001),
    "biphasic": lambda t: 1200 * (_pulse(t, 0.002) - _pulse(t - 0.002, 0.002)),
    "square": lambda t: 1000 * _pulse(t, 0.02),
    "long square": lambda t: -1500 * _pulse(t, 0.15),
    "train": lambda t: sum(2000 * _pulse(t - k * 0.007, 0.001) for k in range(8)),
    "smooth": lambda t: 1500 * np.exp(-0.5 * (t / 0.002) ** 2),
    "spike": lambda t: -3000 * np.maximum(0, 1 - np.abs(t) / 0.006),
    "ringing": lambda t: 5000 * _decay(t, 0.008) * np.cos(2 * np.pi * 160 * t),
}


@cache
def _simulated(duration_s, rate_hz):
    recording, ripples = RippleSimulator(
        seed=SEED, duration_s=duration_s, rate_hz=rate_hz
    ).simulate()
    return recording.read(), ripples


def probe(duration_s=100, rate_hz=RATE_HZ):
    """A copy of the samples, and every ripple in them."""
    lfp, ripples = _simulated(duration_s, rate_hz)
    return lfp.copy(), ripples


def quiet_times_s(ripples, duration_s, every_s=2.3):
    times_s = np.round(np.arange(1, duration_s - 1, every_s), 2)
    return times_s[~ripples.widened(0.4, 0.3).contains(times_s)]


def add(lfp, times_s, shape, weights=1.0, rate_hz=RATE_HZ):
    offsets = np.arange(-round(0.1 * rate_hz), round(0.4 * rate_hz))
    for time_s in times_s:
        lfp[round(time_s * rate_hz) + offsets] += shape(offsets / rate_hz)[:, None] * weights
    return lfp


def bursts(size_uv, band_hz=None, rate_hz=RATE_HZ):
    """A shape that is another 100 ms of noise each time."""
    rng = np.random.default_rng(0)

    def shape(t):
        noise = rng.normal(size=len(t))
        if band_hz:
            sos = signal.butter(4, band_hz, "bandpass", output="sos", fs=rate_hz)
            noise = signal.sosfilt(sos, noise)
        return size_uv * noise / noise.std() * _pulse(t, 0.1) * np.sin(np.pi * t / 0.1) ** 2

    return shape


def pink(duration_s, n_channels, rate_hz=RATE_HZ, slope=0.7, seed=0):
    n_samples = duration_s * rate_hz
    white = np.random.default_rng(seed).normal(size=(n_samples, n_channels))
    weights = np.maximum(np.fft.rfftfreq(n_samples, 1 / rate_hz), 2)[:, None] ** -slope
    noise = np.fft.irfft(np.fft.rfft(white, axis=0) * weights, n_samples, axis=0)
    return (150 * noise / noise.std()).astype(np.float32)


def label(lfp, name="thesis", period=None, rate_hz=RATE_HZ, **changes):
    return make_labels(Recording(lfp, rate_hz), preset(name, **changes), period)


def around(times_s):
    return Intervals(times_s - 0.05, times_s + 0.2)
