"""An exported detector, fed block by block."""

import copy
import logging
import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swrnet.errors import InputError
from swrnet.runtime.guards import AmplitudeWatch
from swrnet.runtime.model_file import load_model
from swrnet.runtime.pipeline import Pipeline, Step
from swrnet.runtime.trigger import Decision

log = logging.getLogger(__name__)

# With blanking, what follows a stimulus is computed twice, up to the end of a piece this long.
PIECE_S = 0.5
FLOAT32 = np.dtype(np.float32)


@dataclass(eq=False, slots=True)
class StreamingResult:
    """New `scores`, the newest input sample that each used, and the samples to stimulate at.

    `blocked` marks the scores that could not trigger. `decisions` also has the detections that a
    control withheld.
    """

    scores: np.ndarray
    samples: np.ndarray
    triggers: np.ndarray
    blocked: np.ndarray
    decisions: list[Decision]


class StreamingDetector:
    """Runs a model file on input at any rate. Indices count from construction or `reset()`.

    `channels` remaps the columns. `trigger` changes the file's trigger settings.
    """

    def __init__(
        self,
        path: str | Path,
        input_rate_hz: float | None = None,
        channels: Sequence[int] | None = None,
        trigger: Mapping[str, Any] | None = None,
    ) -> None:
        self._runner, info = load_model(path)
        self.info = info.changed(trigger=info.trigger.overridden(trigger or {}))
        self.input_rate_hz = info.input_rate_hz if input_rate_hz is None else input_rate_hz
        self.channels = info.channels if channels is None else _checked(channels, info.channels)
        veto = self.info.trigger.veto_channel
        self._columns = np.array(self.channels + ([] if veto is None else [veto]))
        self._warned_of_integers = False
        self._threshold = self.info.trigger.threshold
        self.reset()

    @property
    def threshold(self) -> float:
        """Can be set between blocks. Infinity stops new detections."""
        return self._threshold

    @threshold.setter
    def threshold(self, value: float) -> None:
        if math.isnan(value):
            raise InputError("The threshold cannot be NaN. To stop triggers, set it to infinity.")
        self._threshold = float(value)

    @property
    def columns(self) -> list[int]:
        """Every column that is read: the model's channels, and the veto's."""
        return sorted(set(self._columns.tolist()))

    @property
    def n_bad_samples(self) -> int:
        """Input samples that were not finite, were saturated, or jumped."""
        return self._pipeline.front_end.n_bad

    @property
    def odd_channels(self) -> list[int]:
        """The channels whose amplitude is now far from the training data's."""
        return [channel for channel, far in zip(self.channels, self._watch.far, strict=True) if far]

    @property
    def waiting(self) -> list[Decision]:
        """The delayed stimuli that are not yet due, at about their input sample."""
        ratio = self.input_rate_hz / self.info.rate_hz
        return [d._replace(sample=round(d.sample * ratio)) for d in self._pipeline.trigger.waiting]

    def reset(self) -> None:
        """Forget all input, and warm up again. The threshold stays."""
        self._pipeline = Pipeline(self._runner, self.info, self.input_rate_hz)
        self._watch = AmplitudeWatch(self.info.input_sd_uv, self.channels, self.info.rate_hz)
        self._row_shape: tuple[int, ...] | None = None

    def process(self, block: ArrayLike) -> StreamingResult:
        """Take `(samples, all of the recording's channels)` in µV, of any length."""
        chosen = self._choose(np.asarray(block))
        self._pipeline.trigger.threshold = self._threshold
        lfp, scores, samples, blocked, decisions = (
            self._with_blanking(chosen)
            if self._pipeline.blanker
            else self._pipeline.process(chosen)
        )
        self._watch.process(lfp)
        fired = [each.sample for each in decisions if each.status == "trigger"] if decisions else ()
        return StreamingResult(scores, samples, np.array(fired, np.int64), blocked, decisions)

    def rehearse(self, block: np.ndarray) -> None:
        """Do the work of `process` and keep nothing, to have its code in the CPU's caches."""
        copy.copy(self._pipeline).process(self._choose(block))

    def _choose(self, block: np.ndarray) -> np.ndarray:
        """A float32 copy of the needed columns, so that the caller may reuse its buffer."""
        if block.shape[1:] != self._row_shape:
            self._check_shape(block.shape)
        # take() is the quicker, but it would first copy all of a transposed block.
        columns = self._columns
        chosen = block.take(columns, 1) if block.flags.c_contiguous else block[:, columns]
        return chosen if chosen.dtype is FLOAT32 else self._as_float32(chosen)

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        if len(shape) != 2:
            raise InputError(
                f"A block must be (samples, channels), but this one has shape {shape}. "
                "Use block[None] for one sample, or block[:, None] for one channel."
            )
        if self._row_shape is not None:
            raise InputError(
                f"This block has {shape[1]} channels, and the one before had {self._row_shape[0]}. "
                "Blocks are (samples, channels); call reset() to start on another stream."
            )
        if shape[1] <= self._columns.max():
            raise InputError(
                f"The detector needs channel {self._columns.max()}, but the block has "
                f"{shape[1]} columns. Pass all channels, or remap them with channels=[...]."
            )
        self._row_shape = shape[1:]

    def _as_float32(self, chosen: np.ndarray) -> np.ndarray:
        if chosen.dtype.kind == "f":
            with np.errstate(over="ignore"):
                return chosen.astype(np.float32)
        if chosen.dtype.kind not in "iu":
            raise InputError(f"A block must hold real numbers in µV, not {chosen.dtype}.")
        if not self._warned_of_integers:
            self._warned_of_integers = True
            log.warning("Integers are taken as µV. Multiply raw counts by their gain first.")
        limits = np.iinfo(chosen.dtype)
        saturated = (chosen == limits.min) | (chosen == limits.max)
        return np.where(saturated, np.nan, chosen).astype(np.float32)

    def _with_blanking(self, chosen: np.ndarray) -> Step:
        """A stimulus changes the input after it, so the block is cut at each one."""
        steps: list[Step] = []
        length = math.ceil(PIECE_S * self.input_rate_hz)
        while len(chosen) or not steps:
            step, n_used = self._up_to_stimulus(chosen[:length])
            steps.append(step)
            chosen = chosen[n_used:]
        lfp, scores, samples, blocked = (np.concatenate([s[i] for s in steps]) for i in range(4))
        return Step(lfp, scores, samples, blocked, [d for step in steps for d in step.decisions])

    def _up_to_stimulus(self, piece: np.ndarray) -> tuple[Step, int]:
        before = copy.copy(self._pipeline)
        step = self._pipeline.process(piece)
        # Sham blanks too, so that a sham session detects what a real one would.
        stimuli = [each.sample for each in step.decisions if each.status in ("trigger", "sham")]
        if stimuli and stimuli[0] + 1 < self._pipeline.front_end.n_in:
            self._pipeline = before
            return self._up_to_stimulus(piece[: stimuli[0] + 1 - before.front_end.n_in])
        if stimuli and self._pipeline.blanker:
            self._pipeline.blanker.start(stimuli[0])
        return step, len(piece)


def _checked(channels: Sequence[int], trained: list[int]) -> list[int]:
    try:
        columns = [operator.index(channel) for channel in channels]
    except TypeError:
        columns = []
    if len(columns) != len(trained) or min(columns) < 0:
        raise InputError(
            f"The model was trained on channels {trained}. To remap them, list {len(trained)} "
            f"whole number(s) from 0 up, not {channels!r}."
        )
    return columns
