"""What stands between a recording and a detector, in training and on the rig alike."""

import math
from typing import NamedTuple

import numpy as np

from swrnet.recordings.resampling import Resampler, ResamplerDesign


class Conditioned(NamedTuple):
    """Finite samples at the model's rate.

    `samples` is the newest input sample that each used. `suspect` marks those made from bad input.
    """

    lfp: np.ndarray
    samples: np.ndarray
    suspect: np.ndarray


class FrontEnd:
    """Holds the last good value through bad samples, then resamples."""

    def __init__(self, input_rate_hz: float, model_rate_hz: float, n_channels: int) -> None:
        self._resampler = Resampler(
            ResamplerDesign.between(input_rate_hz, model_rate_hz), n_channels
        )
        self._last_good = np.zeros((1, n_channels), dtype=np.float32)
        self._n_in = 0
        self._bad_pending = False

    def process(self, block: np.ndarray) -> Conditioned:
        first = self._n_in
        self._n_in += len(block)
        bad = ~np.isfinite(block).all(axis=1)
        if bad.any():
            newest_good = np.maximum.accumulate(np.where(bad, 0, np.arange(1, len(block) + 1)))
            block = np.concatenate([self._last_good, block])[newest_good]
        if len(block):
            self._last_good = block[-1:].copy()
        lfp, samples = self._resampler.process(block)
        n_bad = np.cumsum(np.r_[self._bad_pending, bad])
        seen = np.r_[0, n_bad[samples - first + 1]]
        self._bad_pending = bool(n_bad[-1] > seen[-1])
        return Conditioned(lfp, samples, (np.diff(seen) > 0) | bad[samples - first])


class WarmUp:
    """Blocks triggers while the detector settles: at the start, and after suspect samples."""

    def __init__(self, warmup_ms: float, rate_hz: float) -> None:
        self._length = math.ceil(warmup_ms * rate_hz / 1000 - 1e-6)
        self._remaining = self._length

    def process(self, suspect: np.ndarray) -> np.ndarray:
        positions = np.arange(len(suspect))
        ends = np.where(suspect, positions + self._length + 1, self._remaining)
        ends = np.maximum.accumulate(ends)
        if len(suspect):
            self._remaining = max(0, int(ends[-1]) - len(suspect))
        return np.asarray(positions < ends)
