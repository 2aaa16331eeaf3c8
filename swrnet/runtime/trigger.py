"""Scores into decisions. The scorer and the rig share this one implementation."""

import math
import random
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from swrnet.errors import InputError
from swrnet.settings import Positive, Settings

Duration = Annotated[float, Field(ge=0, le=3_600_000)]

# Stored scores are enough for these. The other settings need the recording to be replayed.
SCORED_IN_TRAINING = {"threshold", "lockout_ms", "warmup_ms", "rearm", "max_per_second"}


class TriggerSettings(Settings):
    """Everything between a detector's scores and a stimulus. docs/rig.md explains each key."""

    config_group: ClassVar[str] = "trigger"

    threshold: float
    lockout_ms: Duration
    warmup_ms: Duration = 0.0
    rearm: bool = False
    max_per_second: Annotated[int, Field(ge=1, le=1000)] | None = None
    veto_channel: Annotated[int, Field(ge=0)] | None = None
    veto_uv: Positive | None = None
    veto_hold_ms: Duration = 100.0
    veto_highpass_hz: Positive = 100.0
    sham: bool = False
    delay_ms: Duration = 0.0
    jitter_ms: Duration = 0.0
    jitter_seed: int = 0
    blank_ms: Duration = 0.0
    saturation_uv: Positive | None = None
    max_step_uv: Positive | None = None

    @model_validator(mode="after")
    def _veto_is_whole(self) -> Self:
        if (self.veto_channel is None) != (self.veto_uv is None):
            raise InputError("A veto needs both trigger.veto_channel and trigger.veto_uv.")
        return self

    def overridden(self, values: Mapping[str, Any]) -> Self:
        """None keeps a setting, and `off` switches a control off."""
        merged = dict(self) | {key: value for key, value in values.items() if value is not None}
        if merged["veto_channel"] == "off":
            merged["veto_uv"] = None
        return self.parse({key: value for key, value in merged.items() if value != "off"})

    def rig_controls(self) -> list[str]:
        """The keys in use that only a replay of the recording can score."""
        return [key for key, default in _RIG_DEFAULTS.items() if getattr(self, key) != default]

    def without_rig_controls(self) -> Self:
        return self.changed(**_RIG_DEFAULTS)

    def require_scorable(self) -> Self:
        if keys := self.rig_controls():
            raise InputError(
                f"Training cannot score trigger.{keys[0]}. Train without it, then give it to "
                "`swrnet evaluate`, `export`, `detect` or `stream`."
            )
        return self


_RIG_DEFAULTS = {
    key: field.default
    for key, field in TriggerSettings.model_fields.items()
    if key not in SCORED_IN_TRAINING
}


class Decision(NamedTuple):
    """What became of one detection: `trigger`, `sham`, `vetoed` or `capped`.

    `sample` is when the stimulus is due, which is `delay_ms` after the detection.
    """

    sample: int
    score: float
    threshold: float
    status: str
    delay_ms: float = 0.0


def lockout_samples(lockout_ms: float, rate_hz: float) -> int:
    return math.floor(lockout_ms * rate_hz / 1000 + 1e-6)


def jitter_share(seed: int, index: int) -> float:
    """The share of `jitter_ms` by which stimulus number `index` is delayed."""
    return random.Random(f"{seed}/{index}").random()


class Trigger:
    """Detects a score above the threshold, more than the lock-out after the last detection.

    A detection may then be vetoed, delayed, capped or kept as sham, in that order.
    """

    def __init__(self, settings: TriggerSettings, rate_hz: float) -> None:
        self.threshold = settings.threshold
        self._settings, self._rate_hz = settings, rate_hz
        self._lockout = lockout_samples(settings.lockout_ms, rate_hz)
        self._delays = settings.delay_ms > 0 or settings.jitter_ms > 0
        self._n_seen = self._next_allowed = self._n_delayed = self._next_due = 0
        self._armed = True
        self.waiting: tuple[Decision, ...] = ()
        self._recent: tuple[int, ...] = ()

    def process(self, scores: np.ndarray, blocked: np.ndarray | None = None) -> np.ndarray:
        """The positions in `scores` that fire. Nothing is detected where `blocked` is true."""
        if self._delays or self._settings.max_per_second or self._settings.sham:
            first, decisions = self._n_seen, self.decide(scores, blocked)
            fired = [each.sample - first for each in decisions if each.status == "trigger"]
            return np.array(fired, dtype=np.int64)
        return np.array(self._detect(scores, blocked), dtype=np.int64)

    def decide(
        self, scores: np.ndarray, blocked: np.ndarray | None, vetoed: np.ndarray | None = None
    ) -> list[Decision]:
        """The decisions that fall in this block. Their `sample` counts scores from the start."""
        if len(scores) == 1 and scores.item() <= self.threshold and not self.waiting:
            self._n_seen, self._armed = self._n_seen + 1, True  # the usual case, done quickly
            return []
        first, positions = self._n_seen, self._detect(scores, blocked)
        if not positions and not self.waiting:
            return []
        withheld, passed = [], list(self.waiting)
        for position in positions:
            found = Decision(first + position, scores.item(position), self.threshold, "trigger")
            if vetoed is not None and vetoed[position]:
                withheld.append(found._replace(status="vetoed"))
            else:
                passed.append(self._delay(found) if self._delays else found)
        self.waiting = tuple(each for each in passed if each.sample >= self._n_seen)
        due = [self._release(each) for each in passed if each.sample < self._n_seen]
        return sorted(withheld + due)

    def carry_on_from(self, before: Self, n_skipped: int) -> None:
        """Keep the lock-out and the cap of a trigger that last ran `n_skipped` scores ago."""
        shift = before._n_seen + n_skipped
        self._next_allowed, self._next_due = before._next_allowed - shift, before._next_due - shift
        self._recent = tuple(sample - shift for sample in before._recent)
        self._n_delayed = before._n_delayed

    def _detect(self, scores: np.ndarray, blocked: np.ndarray | None) -> list[int]:
        first = self._n_seen
        self._n_seen += len(scores)
        is_above = scores > np.float32(self.threshold)
        # bytes.find skips to the next crossing in C, which makes a whole threshold curve quick.
        above = is_above.tobytes()
        if self._armed and 1 not in above:
            return []
        allowed = above if blocked is None else (is_above & ~blocked).tobytes()
        found: list[int] = []
        position, rearm = 0, self._settings.rearm
        while True:
            if not self._armed:
                position = above.find(0, position)
                if position < 0:
                    return found
                self._armed = True
            position = allowed.find(1, max(position, self._next_allowed - first))
            if position < 0:
                return found
            found.append(position)
            self._next_allowed = first + position + self._lockout + 1
            self._armed = not rearm

    def _delay(self, found: Decision) -> Decision:
        """Delayed stimuli keep their order, and stay a lock-out apart."""
        settings = self._settings
        share = jitter_share(settings.jitter_seed, self._n_delayed)
        delay_ms = settings.delay_ms + share * settings.jitter_ms
        due = max(found.sample + round(delay_ms * self._rate_hz / 1000), self._next_due)
        self._n_delayed, self._next_due = self._n_delayed + 1, due + self._lockout + 1
        return found._replace(sample=due, delay_ms=1000 * (due - found.sample) / self._rate_hz)

    def _release(self, due: Decision) -> Decision:
        if cap := self._settings.max_per_second:
            if len(self._recent) == cap and due.sample - self._recent[0] < self._rate_hz:
                return due._replace(status="capped")
            self._recent = (*self._recent, due.sample)[-cap:]
        return due._replace(status="sham") if self._settings.sham else due
