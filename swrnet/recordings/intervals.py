"""Stretches of time."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike


class Intervals:
    """Closed intervals in seconds, sorted by their start."""

    def __init__(self, start_s: ArrayLike = (), stop_s: ArrayLike = ()) -> None:
        starts = np.atleast_1d(np.asarray(start_s, dtype=np.float64))
        self._order = np.argsort(starts, kind="stable")
        self.start_s = starts[self._order]
        self.stop_s = np.atleast_1d(np.asarray(stop_s, dtype=np.float64))[self._order]

    def __len__(self) -> int:
        return len(self.start_s)

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return zip(self.start_s.tolist(), self.stop_s.tolist(), strict=True)

    def __repr__(self) -> str:
        return f"<{len(self)} {type(self).__name__.lower()}, {self.total_s:.3f} s in all>"

    @property
    def duration_s(self) -> np.ndarray:
        return self.stop_s - self.start_s

    @property
    def total_s(self) -> float:
        return float(self.duration_s.sum())

    def merged(self, gap_s: float = 0.0) -> "Intervals":
        """Join intervals that overlap, touch, or lie at most `gap_s` apart."""
        if len(self) == 0:
            return Intervals()
        reach_s = np.maximum.accumulate(self.stop_s)
        apart = self.start_s[1:] - reach_s[:-1] > gap_s
        return Intervals(self.start_s[np.r_[True, apart]], reach_s[np.r_[apart, True]])

    def widened(self, before_s: float, after_s: float) -> "Intervals":
        return Intervals(self.start_s - before_s, self.stop_s + after_s).merged()

    def __or__(self, other: "Intervals") -> "Intervals":
        starts_s, stops_s = np.r_[self.start_s, other.start_s], np.r_[self.stop_s, other.stop_s]
        return Intervals(starts_s, stops_s).merged()

    def __invert__(self) -> "Intervals":
        joined = self.merged()
        starts_s, stops_s = np.r_[-np.inf, joined.stop_s], np.r_[joined.start_s, np.inf]
        return Intervals(starts_s[starts_s < stops_s], stops_s[starts_s < stops_s])

    def __and__(self, other: "Intervals") -> "Intervals":
        return ~(~self | ~other)

    def __sub__(self, other: "Intervals") -> "Intervals":
        return ~(~self | other)

    def contains(self, times_s: ArrayLike) -> np.ndarray:
        """For each time, whether it lies in any interval."""
        return self._reach_s(times_s) >= np.asarray(times_s)

    def covers(self, other: "Intervals") -> np.ndarray:
        """For each of `other`, whether it lies wholly inside these."""
        return self.merged()._reach_s(other.start_s) >= other.stop_s

    def overlaps(self, other: "Intervals") -> np.ndarray:
        """For each of `other`, whether it shares a moment with these."""
        return self._reach_s(other.stop_s) >= other.start_s

    def _reach_s(self, times_s: ArrayLike) -> np.ndarray:
        """The latest stop among the intervals that have started by each time."""
        reach_s = np.r_[-np.inf, np.maximum.accumulate(self.stop_s)]
        return reach_s[np.searchsorted(self.start_s, np.asarray(times_s), side="right")]

    def sample_ranges(self, rate_hz: float, n_samples: int) -> list[tuple[int, int]]:
        """Half-open index ranges of the samples inside each interval; empty ones are dropped."""
        starts = np.clip(np.ceil(self.start_s * rate_hz - 1e-6), 0, n_samples).astype(int)
        stops = np.clip(np.floor(self.stop_s * rate_hz + 1e-6) + 1, 0, n_samples).astype(int)
        return [(a, b) for a, b in zip(starts.tolist(), stops.tolist(), strict=True) if a < b]

    def mask(self, rate_hz: float, n_samples: int) -> np.ndarray:
        inside = np.zeros(n_samples, dtype=bool)
        for start, stop in self.sample_ranges(rate_hz, n_samples):
            inside[start:stop] = True
        return inside

    @staticmethod
    def from_mask(mask: np.ndarray, rate_hz: float) -> "Intervals":
        starts, stops = true_runs(mask)
        return Intervals(starts / rate_hz, (stops - 1) / rate_hz)


def true_runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Starts and exclusive stops of the runs of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]
