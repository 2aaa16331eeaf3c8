"""Stretches of a signal that hold no usable data."""

import numpy as np

from swrnet.recordings.events import Intervals, true_runs

MIN_FLAT_S = 0.1


def find_bad_stretches(lfp: np.ndarray, rate_hz: float) -> Intervals:
    """Where any channel is not finite, or every channel stands still, as in zero padding."""
    missing = Intervals.from_mask(~np.isfinite(lfp).all(axis=1), rate_hz)
    starts, stops = true_runs((lfp[1:] == lfp[:-1]).all(axis=1))
    long = stops - starts >= MIN_FLAT_S * rate_hz
    return missing | Intervals(starts[long] / rate_hz, stops[long] / rate_hz)
