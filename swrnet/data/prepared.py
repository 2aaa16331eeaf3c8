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
from swrnet.runtime.front_end import ABSURD_UV, FrontEnd


@dataclass(frozen=True, eq=False)
class Prepared:
    """`rig_lfp` is `channels` of the recording as the rig's front end gives them, at `rate_hz`.
    `suspect` marks its samples that were made from bad input.

    `extent` is the parts whole, and `split` is the parts less what the labels exclude. `gain`
    brings the recording to the level of the job's first, for training alone. `input_sd_uv` is
    that first recording's, as the model file will state it.
    """

    recording: Recording
    labels: Labels
    extent: Split
    channels: list[int]
    rate_hz: float
    rig_lfp: np.ndarray
    suspect: np.ndarray
    input_sd_uv: list[float]
    gain: float = 1.0

    @cached_property
    def split(self) -> Split:
        return self.extent.without(self.labels.excluded)

    @cached_property
    def lfp(self) -> np.ndarray:
        """What a detector learns from."""
        return self.rig_lfp if self.gain == 1 else self.rig_lfp * np.float32(self.gain)

    @cached_property
    def times_s(self) -> np.ndarray:
        design = ResamplerDesign.between(self.recording.rate_hz, self.rate_hz)
        return design.times_s(len(self.rig_lfp))

    def events_in(self, spans: Intervals) -> Events:
        return self.labels.events.within(spans)

    def usable(self, part: str) -> Intervals:
        """Bad samples are not learned from. They are scored, since the rig meets them too."""
        step_s = 1 / self.rate_hz
        spans: Intervals = getattr(self.split, part)
        return spans - Intervals.from_mask(self.suspect, self.rate_hz).widened(step_s, step_s)


def condition(
    recording: Recording, channels: list[int], rate_hz: float, max_step_uv: float = np.inf
) -> dict[str, np.ndarray]:
    """`lfp` and `suspect`, through the same front end as on the rig."""
    front_end = FrontEnd(recording.rate_hz, rate_hz, len(channels), ABSURD_UV, max_step_uv)
    n_samples = ResamplerDesign.between(recording.rate_hz, rate_hz).n_outputs(recording.n_samples)
    lfp, suspect = np.empty((n_samples, len(channels)), np.float32), np.empty(n_samples, bool)
    start = 0
    for block in recording.blocks(channels, "Resampling"):
        conditioned = front_end.process(block)
        rows = slice(start, start + len(conditioned.lfp))
        lfp[rows], suspect[rows], start = conditioned.lfp, conditioned.suspect, rows.stop
    return {"lfp": lfp, "suspect": suspect}
