"""Which minutes of a recording a model has already learned from.

A recording is known by the times of its events. They survive a new name, format, rate, gain or
choice of channels, and a cut only shifts them.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from swrnet.recordings.intervals import Intervals

MAX_KEPT_EVENTS = 300
MAX_PAIRS = 5_000_000
# How far two labellers' centres of one event may lie apart, in median durations.
SAME_EVENT_DURATIONS = 0.5
MIN_SHARED_EVENTS = 5
MAX_CHANCE = 1e-6
# Evenly spaced events fit at many shifts, and so say nothing.
MAX_RUNNER_UP_SHARE = 0.6


def learned_entry(name: str, spans: Intervals, events: Intervals) -> dict[str, Any]:
    """What a run stores of the `spans` of one recording that it learned from."""
    centres_s = _centres_s(events)[spans.covers(events)]
    step = 1 + len(centres_s) // MAX_KEPT_EVENTS
    return {
        "name": name,
        "spans_s": [list(span) for span in spans],
        "events_s": np.round(centres_s[::step], 3).tolist(),
    }


def find_learned(learned: Sequence[Mapping[str, Any]], events: Intervals) -> Intervals:
    """The spans of those entries that are of the recording with these `events`, on its clock."""
    seen = Intervals()
    for entry in learned:
        shift_s = _shift_s(np.array(entry["events_s"]), events)
        if shift_s is not None:
            seen = seen | Intervals(*(np.transpose(entry["spans_s"]) + shift_s))
    return seen


def _shift_s(known_s: np.ndarray, events: Intervals) -> float | None:
    """The one shift, if any, at which far more of `known_s` fall on `events` than by chance."""
    if min(len(known_s), len(events)) < MIN_SHARED_EVENTS:
        return None
    centres_s = _centres_s(events)
    width_s = 2 * SAME_EVENT_DURATIONS * float(np.median(events.duration_s))
    known_s = known_s[:: 1 + len(known_s) * len(centres_s) // MAX_PAIRS]
    shifts_s = np.sort((centres_s[:, None] - known_s).ravel())
    counts = np.searchsorted(shifts_s, shifts_s + width_s, "right") - np.arange(len(shifts_s))
    best = int(counts.argmax())
    shift_s = float(np.median(shifts_s[best : best + counts[best]]))
    runner_up = counts[np.abs(shifts_s - shift_s) > 2 * width_s].max(initial=0)
    # Events come in bursts, so chance is measured on the shifts around the best one.
    reach_s = 50 * width_s
    n_near = np.count_nonzero(np.abs(shifts_s - shift_s) < reach_s) - counts[best]
    expected = max(n_near, 1) * width_s / (2 * reach_s)
    chance = len(shifts_s) * stats.poisson.sf(counts[best] - 2, expected)
    if counts[best] < MIN_SHARED_EVENTS or runner_up > MAX_RUNNER_UP_SHARE * counts[best]:
        return None
    if abs(shift_s) < width_s:  # no search was needed to find that shift
        return 0.0 if chance / len(shifts_s) < 1e3 * MAX_CHANCE else None
    return shift_s if chance < MAX_CHANCE else None


def _centres_s(events: Intervals) -> np.ndarray:
    return (events.start_s + events.stop_s) / 2
