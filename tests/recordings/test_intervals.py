import numpy as np
import pytest

from swrnet.events.events import Events
from swrnet.recordings.intervals import Intervals

PROBES_S = np.arange(0.25, 60, 0.5)


def random_intervals(rng):
    starts_s = rng.integers(0, 50, rng.integers(0, 8))
    return Intervals(starts_s, starts_s + rng.integers(1, 10, len(starts_s)))


def inside(intervals):
    return np.array([any(start <= t <= stop for start, stop in intervals) for t in PROBES_S])


@pytest.mark.parametrize("seed", range(30))
def test_set_operations_agree_with_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    a, b = random_intervals(rng), random_intervals(rng)
    assert (a.contains(PROBES_S) == inside(a)).all()
    assert (inside(a | b) == inside(a) | inside(b)).all()
    assert (inside(a & b) == inside(a) & inside(b)).all()
    assert (inside(a - b) == inside(a) & ~inside(b)).all()
    assert list(a.covers(b)) == [inside(a)[inside([each])].all() for each in b]
    assert list(a.overlaps(b)) == [any(s <= stop and start <= e for s, e in a) for start, stop in b]


def test_a_mask_survives_the_round_trip_at_an_awkward_rate():
    mask = np.random.default_rng(0).random(5000) < 0.5
    assert (Intervals.from_mask(mask, 1017.25).mask(1017.25, len(mask)) == mask).all()


def test_columns_follow_their_events():
    events = Events([5, 1, 3], [6, 2, 4], {"name": ["c", "a", "b"]})
    assert list(events.within(Intervals(2.5, 9)).columns["name"]) == ["b", "c"]
