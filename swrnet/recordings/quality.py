"""Stretches of a signal that hold no usable data."""

import numpy as np

from swrnet.recordings.intervals import Intervals, true_runs

MIN_FLAT_S = 0.1
MIN_FLAT_SAMPLES = 20
MIN_PADDING_SAMPLES = 8


def find_bad_stretches(lfp: np.ndarray, rate_hz: float) -> Intervals:
    """Where any channel is not finite, or stands still, as in zero padding or at the rails.

    A channel that stands still for most of the time that others move is dead. It harms no label,
    so it does not count.
    """
    missing = Intervals.from_mask(~np.isfinite(lfp).all(axis=1), rate_hz)
    still = [still_stretches(column, rate_hz) for column in lfp.T]
    least_s = min(stretches.total_s for stretches in still)
    moving_s = len(lfp) / rate_hz - missing.total_s - least_s
    for stretches in still:
        if stretches.total_s - least_s <= max(0, moving_s / 2):
            missing = missing | stretches
    return missing


def still_stretches(samples: np.ndarray, rate_hz: float) -> Intervals:
    """Where one channel keeps one value. At either end, a short stretch is padding too."""
    starts, stops = true_runs(samples[1:] == samples[:-1])
    at_end = (starts == 0) | (stops == len(samples) - 1)
    shortest = np.where(at_end, MIN_PADDING_SAMPLES, max(MIN_FLAT_SAMPLES, MIN_FLAT_S * rate_hz))
    long = stops - starts >= shortest
    return Intervals(starts[long] / rate_hz, stops[long] / rate_hz)
