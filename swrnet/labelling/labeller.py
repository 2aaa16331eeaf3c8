"""The one offline labeller: an envelope, two thresholds on it, and rules of duration."""

from typing import ClassVar, Literal, NamedTuple

import numpy as np

from swrnet.labelling.envelope import EnvelopeSettings
from swrnet.recordings.events import true_runs
from swrnet.settings import NonNegative


class Thresholds(NamedTuple):
    """One value for each envelope trace."""

    low_uv: np.ndarray
    high_uv: np.ndarray


class Labeller(EnvelopeSettings):
    """An event passes the high threshold, and extends both ways to the low one."""

    config_group: ClassVar[str] = "labels"

    statistics: Literal["median", "mean_sd"] = "median"
    high: float = 6.2
    low: float = 3.6
    min_high_ms: NonNegative = 0.0
    merge_gap_ms: NonNegative = 10.0
    min_duration_ms: NonNegative = 25.0

    def thresholds(self, baseline_envelope: np.ndarray) -> Thresholds:
        if self.statistics == "median":
            centre, unit = 0.0, np.median(baseline_envelope, axis=0)
        else:
            centre = baseline_envelope.mean(axis=0, dtype=np.float64)
            unit = baseline_envelope.std(axis=0, dtype=np.float64)
        return Thresholds(centre + self.low * unit, centre + self.high * unit)

    def segments(
        self, envelope: np.ndarray, thresholds: Thresholds, rate_hz: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Starts and exclusive stops, in samples, of the events in a `(time, traces)` envelope."""
        per_ms = rate_hz / 1000
        starts, stops = true_runs(envelope[:, 0] > thresholds.low_uv[0])
        high_starts, high_stops = true_runs(envelope[:, 0] > thresholds.high_uv[0])
        seeds = high_starts[high_stops - 1 - high_starts >= self.min_high_ms * per_ms]
        seeded = np.searchsorted(seeds, stops) > np.searchsorted(seeds, starts)
        starts, stops = starts[seeded], stops[seeded]
        if len(starts) > 1:
            apart = starts[1:] - (stops[:-1] - 1) >= self.merge_gap_ms * per_ms
            starts, stops = starts[np.r_[True, apart]], stops[np.r_[apart, True]]
        long = stops - 1 - starts >= self.min_duration_ms * per_ms
        return starts[long], stops[long]
