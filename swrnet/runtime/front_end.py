"""What stands between a recording and a detector, in training and on the rig alike."""

import copy
import math
from typing import NamedTuple, Self

import numpy as np

from swrnet.recordings.resampling import Resampler, ResamplerDesign

# No electrode reads a volt. Larger values would linger in a detector's state, or overflow it.
ABSURD_UV = 1e6


class Conditioned(NamedTuple):
    """Finite samples at the model's rate.

    `samples` is the newest input sample that each used. `suspect` marks those made from bad input.
    """

    lfp: np.ndarray
    samples: np.ndarray
    suspect: np.ndarray


class FrontEnd:
    """Holds the last good value through bad samples, then resamples.

    A sample is bad if it is not finite or reaches `limit_uv`. One that lies more than
    `max_step_uv` from the sample before is bad too, but is kept: it may be a new offset.
    """

    def __init__(
        self,
        input_rate_hz: float,
        model_rate_hz: float,
        n_channels: int,
        limit_uv: float = ABSURD_UV,
        max_step_uv: float = math.inf,
    ) -> None:
        design = ResamplerDesign.between(input_rate_hz, model_rate_hz)
        self._resampler = Resampler(design, n_channels)
        self._limit_uv, self._max_step_uv = float(np.float32(limit_uv)), max_step_uv
        self._last_good = [0.0] * n_channels
        self._bad_pending = False
        self.n_in = self.n_bad = 0

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _resampler=copy.copy(self._resampler))
        return twin

    def process(self, block: np.ndarray) -> Conditioned:
        first = self.n_in
        self.n_in += len(block)
        if not self._bad_pending and self._pass_if_good(block):
            lfp, samples = self._resampler.process(block)
            return Conditioned(lfp, samples, np.zeros(len(lfp), bool))
        block, bad = self._mend(block, is_first=first == 0)
        lfp, samples = self._resampler.process(block)
        n_bad = np.cumsum(np.r_[self._bad_pending, bad])
        seen = np.r_[0, n_bad[samples - first + 1]]
        self._bad_pending = bool(n_bad[-1] > seen[-1])
        return Conditioned(lfp, samples, (np.diff(seen) > 0) | bad[samples - first])

    def _pass_if_good(self, block: np.ndarray) -> bool:
        """A quick test that nearly every block passes. A NaN fails each comparison."""
        if len(block) == 0:
            return True
        limit, newest = self._limit_uv, block[-1].tolist()
        oldest = newest if len(block) == 1 else block[0].tolist()
        for value, before in zip(oldest, self._last_good, strict=True):
            if not (-limit < value < limit and abs(value - before) <= self._max_step_uv):
                return False
        if len(block) > 1:
            low, high = float(block.min()), float(block.max())
            if not -limit < low <= high < limit:
                return False
            wide = high - low > self._max_step_uv
            if wide and np.abs(block[1:] - block[:-1]).max() > self._max_step_uv:
                return False
        self._last_good = newest
        return True

    def _mend(self, block: np.ndarray, is_first: bool) -> tuple[np.ndarray, np.ndarray]:
        bad = ~(np.abs(block) < self._limit_uv).all(axis=1)
        newest_good = np.maximum.accumulate(np.where(bad, 0, np.arange(1, len(block) + 1)))
        held = np.concatenate([np.array([self._last_good], block.dtype), block])
        held = held[np.r_[0, newest_good]]
        jumps = (np.abs(np.diff(held, axis=0)) > self._max_step_uv).any(axis=1)
        jumps[:1] &= not is_first
        bad |= jumps
        self._last_good = held[-1].tolist()
        self.n_bad += int(bad.sum())
        return held[1:], bad


def hold_samples(duration_ms: float, rate_hz: float) -> int:
    return math.ceil(duration_ms * rate_hz / 1000 - 1e-6)


class WarmUp:
    """Blocks triggers while the detector settles: at the start, and after suspect samples."""

    def __init__(self, warmup_ms: float, rate_hz: float) -> None:
        self._length = self._remaining = hold_samples(warmup_ms, rate_hz)

    def process(self, suspect: np.ndarray) -> np.ndarray:
        if not self._remaining and 1 not in suspect.tobytes():
            return suspect.copy()
        positions = np.arange(len(suspect))
        ends = np.where(suspect, positions + self._length + 1, self._remaining)
        ends = np.maximum.accumulate(ends)
        if len(suspect):
            self._remaining = max(0, int(ends[-1]) - len(suspect))
        return np.asarray(positions < ends)
