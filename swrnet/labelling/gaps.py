"""Gaps of a sample or two, as from dropped packets, are bridged before anything is filtered."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from swrnet.recordings.intervals import true_runs
from swrnet.recordings.recording import Recording

MAX_BRIDGED_SAMPLES = 2
# A sample of a volt or more is no brain signal. It counts as missing, as it does on the rig.
MAX_UV = 1e6


@dataclass(frozen=True, eq=False)
class Bridging(Recording):
    """Reads with straight lines across short gaps. `short_gaps` holds the first sample of each."""

    short_gaps: set[int] = field(default_factory=set)

    @classmethod
    def of(cls, recording: Recording) -> Self:
        return cls(**{each.name: getattr(recording, each.name) for each in fields(Recording)})

    def read(
        self, start: int = 0, stop: int | None = None, channels: Sequence[int] | None = None
    ) -> np.ndarray:
        if isinstance(self.raw, np.ndarray) and self.raw.dtype.kind in "iu":
            return super().read(start, stop, channels)
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        first = max(0, start - MAX_BRIDGED_SAMPLES)
        lfp = super().read(first, stop + MAX_BRIDGED_SAMPLES, channels)
        sound = np.abs(lfp) < MAX_UV
        for column in np.flatnonzero(~sound.all(axis=0)):
            lfp[~sound[:, column], column] = np.nan
            self.short_gaps.update((first + _bridge_short_gaps(lfp[:, column])).tolist())
        return lfp[start - first : stop - first]


def _bridge_short_gaps(samples: np.ndarray) -> np.ndarray:
    """In place. Returns where each starts."""
    starts, stops = true_runs(~np.isfinite(samples))
    short = (stops - starts <= MAX_BRIDGED_SAMPLES) & (starts > 0) & (stops < len(samples))
    starts, stops = starts[short], stops[short]
    before, after = samples[starts - 1], samples[stops]
    for step in range(MAX_BRIDGED_SAMPLES):
        rows = np.minimum(starts + step, stops - 1)
        samples[rows] = before + (after - before) * (rows - starts + 1) / (stops - starts + 1)
    return starts
