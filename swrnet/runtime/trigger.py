"""Scores into decisions. The scorer and the rig share this one implementation."""

import math
from typing import ClassVar

import numpy as np

from swrnet.settings import NonNegative, Settings


class TriggerSettings(Settings):
    """With `rearm`, the score must fall to the threshold before it can trigger again."""

    config_group: ClassVar[str] = "trigger"

    threshold: float
    lockout_ms: NonNegative
    warmup_ms: NonNegative = 0.0
    rearm: bool = False


class Trigger:
    """Fires on a score above the threshold, more than the lock-out after the last trigger."""

    def __init__(self, settings: TriggerSettings, rate_hz: float) -> None:
        self.threshold = settings.threshold
        self._rearm = settings.rearm
        self._lockout = math.floor(settings.lockout_ms * rate_hz / 1000 + 1e-6)
        self._n_seen = 0
        self._next_allowed = 0
        self._armed = True

    def process(self, scores: np.ndarray, blocked: np.ndarray | None = None) -> np.ndarray:
        """The positions in `scores` that fire. None fires where `blocked` is true."""
        is_above = scores > np.float32(self.threshold)
        # bytes.find skips to the next crossing in C, which makes a whole threshold curve quick.
        above = is_above.tobytes()
        allowed = above if blocked is None else (is_above & ~blocked).tobytes()
        fired, position = [], 0
        while True:
            if not self._armed:
                position = above.find(0, position)
                if position < 0:
                    break
                self._armed = True
            position = allowed.find(1, max(position, self._next_allowed - self._n_seen))
            if position < 0:
                break
            fired.append(position)
            self._next_allowed = self._n_seen + position + self._lockout + 1
            self._armed = not self._rearm
        self._n_seen += len(scores)
        return np.array(fired, dtype=np.int64)
