"""The one offline labeller: an envelope, two thresholds on it, and rules of duration."""

from typing import ClassVar, Literal, NamedTuple

import numpy as np

from swrnet.labelling.envelope import EnvelopeSettings
from swrnet.recordings.intervals import Intervals, true_runs
from swrnet.settings import NonNegative, Positive

# Both hold for Gaussian noise.
SD_PER_MAD = 1.4826
MEDIAN_ENVELOPE_PER_SD = 1.1774

Segments = tuple[np.ndarray, np.ndarray]


class Thresholds(NamedTuple):
    """One value for each envelope trace."""

    low_uv: np.ndarray
    high_uv: np.ndarray


def median_and_spread(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By column. The spread is the SD of Gaussian values, and rare large ones hardly move it."""
    median = np.median(values, axis=0)
    return median, SD_PER_MAD * np.median(np.abs(values - median), axis=0)


class Labeller(EnvelopeSettings):
    """An event passes the high threshold, and extends both ways to the low one.

    With `combine=any` or `all`, that many channels must have it, and it spans all their events.
    """

    config_group: ClassVar[str] = "labels"

    statistics: Literal["median", "mean_sd", "median_mad", "noise_sd"] = "median"
    statistics_of: Literal["amplitude", "power"] = "amplitude"
    high: float = 6.2
    low: float = 3.6
    min_high_ms: NonNegative = 0.0
    merge_gap_ms: NonNegative = 10.0
    min_duration_ms: NonNegative = 25.0
    max_duration_ms: Positive | None = None

    def thresholds(self, baseline_envelope: np.ndarray) -> Thresholds:
        exponent = 2 if self.statistics_of == "power" else 1
        centre, unit = self._centre_and_unit(baseline_envelope**exponent)
        levels = (np.maximum(centre + factor * unit, 0) for factor in (self.low, self.high))
        return Thresholds(*(level ** (1 / exponent) for level in levels))

    def _centre_and_unit(self, values: np.ndarray) -> tuple[np.ndarray | float, np.ndarray]:
        if self.statistics == "mean_sd":
            return values.mean(axis=0, dtype=np.float64), values.std(axis=0, dtype=np.float64)
        if self.statistics == "median_mad":
            return median_and_spread(values)
        median = np.median(values, axis=0)
        return 0.0, median / MEDIAN_ENVELOPE_PER_SD if self.statistics == "noise_sd" else median

    def segments(self, envelope: np.ndarray, thresholds: Thresholds, rate_hz: float) -> Segments:
        """Starts and exclusive stops, in samples, of the events in a `(time, traces)` envelope."""
        per_ms = rate_hz / 1000
        found = [
            self._crossings(trace, low_uv, high_uv, per_ms)
            for trace, low_uv, high_uv in zip(envelope.T, *thresholds, strict=True)
        ]
        starts, stops = found[0] if len(found) == 1 else self._combined(found)
        if len(starts) > 1:
            apart = starts[1:] - (stops[:-1] - 1) >= self.merge_gap_ms * per_ms
            starts, stops = starts[np.r_[True, apart]], stops[np.r_[apart, True]]
        lengths = stops - 1 - starts
        kept = lengths >= self.min_duration_ms * per_ms
        kept &= lengths <= (self.max_duration_ms or np.inf) * per_ms
        return starts[kept], stops[kept]

    def _crossings(
        self, trace: np.ndarray, low_uv: float, high_uv: float, per_ms: float
    ) -> Segments:
        starts, stops = true_runs(trace > min(low_uv, high_uv))
        high_starts, high_stops = true_runs(trace > high_uv)
        seeds = high_starts[high_stops - 1 - high_starts >= self.min_high_ms * per_ms]
        seeded = np.searchsorted(seeds, stops) > np.searchsorted(seeds, starts)
        return starts[seeded], stops[seeded]

    def _combined(self, found: list[Segments]) -> Segments:
        each = [Intervals(*segments) for segments in found]
        union, common = each[0], each[0]
        for intervals in each[1:]:
            union, common = union | intervals, common & intervals
        kept = common.overlaps(union) if self.combine == "all" else slice(None)
        return union.start_s[kept].astype(int), union.stop_s[kept].astype(int)
