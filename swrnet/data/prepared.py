"""One recording, ready for a detector."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swrnet.data.splits import Split
from swrnet.events.events import Events
from swrnet.labelling.labels import Labels
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording
from swrnet.recordings.resampling import ResamplerDesign
from swrnet.runtime.front_end import FrontEnd, WarmUp
from swrnet.runtime.model_file import BLOCK_SAMPLES
from swrnet.scoring.curves import Track


@dataclass(frozen=True, eq=False)
class Prepared:
    """`lfp` is `channels` of the recording as the rig would see them, at `rate_hz`, times `gain`.

    `suspect` marks its samples that were made from bad input.
    """

    recording: Recording
    labels: Labels
    split: Split
    channels: list[int]
    rate_hz: float
    lfp: np.ndarray
    suspect: np.ndarray
    gain: float = 1.0

    @cached_property
    def times_s(self) -> np.ndarray:
        return ResamplerDesign.between(self.recording.rate_hz, self.rate_hz).times_s(len(self.lfp))

    def events_in(self, spans: Intervals) -> Events:
        return self.labels.events.within(spans)

    def track(self, scores: np.ndarray, warmup_ms: float, spans: Intervals) -> Track:
        warm_up, blocks = WarmUp(warmup_ms, self.rate_hz), 1 + len(scores) // BLOCK_SAMPLES
        blocked = np.concatenate(list(map(warm_up.process, np.array_split(self.suspect, blocks))))
        return Track(scores, self.times_s, blocked, self.rate_hz, self.labels.events, spans)


def condition(recording: Recording, channels: list[int], rate_hz: float) -> dict[str, np.ndarray]:
    """`lfp` and `suspect`, through the same front end as on the rig."""
    front_end = FrontEnd(recording.rate_hz, rate_hz, len(channels))
    n_samples = ResamplerDesign.between(recording.rate_hz, rate_hz).n_outputs(recording.n_samples)
    lfp, suspect = np.empty((n_samples, len(channels)), np.float32), np.empty(n_samples, bool)
    start = 0
    for block in recording.blocks(channels, "Resampling"):
        conditioned = front_end.process(block)
        rows = slice(start, start + len(conditioned.lfp))
        lfp[rows], suspect[rows], start = conditioned.lfp, conditioned.suspect, rows.stop
    return {"lfp": lfp, "suspect": suspect}
