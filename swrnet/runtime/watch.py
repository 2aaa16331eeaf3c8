"""Warnings about the input's size. Nothing here changes a score or a trigger."""

import logging
import math
from collections.abc import Sequence

import numpy as np

from swrnet.runtime.level import BandRms
from swrnet.runtime.model_file import LevelInfo, ModelInfo

log = logging.getLogger(__name__)

# The watch looks at this much signal at a time.
PERIOD_S = 2.0
# Each pair is the ratio that raises a warning, and the one that clears it.
# On real recordings the band's level, over 30 s, stays within 1.2 times its usual value.
LEVEL_RATIOS, SD_RATIOS, GROSS_RATIOS = (1.4, 1.25), (1.5, 1.3), (5.0, 3.0)
FIRST_LEVEL_S, LEVEL_S, SD_S = 10.0, 30.0, 60.0
FOLLOWED_RATIO, USUAL_MAX_RATIO, AT_BOUND = 1.5, 4.0, 0.97
RIPPLE_BAND_HZ = (100.0, 250.0)
QUARTILES_TO_SD = 1 / 1.349
# Sharp waves stay within this, and count in the SD as they did in training.
ARTEFACT_SD = 8.0
HARM = "The model does not follow that, so it will {}. Check the channel, or train on this signal."


class Alarm:
    """Which channels are far from an expected size. An expected size of 0 is unknown."""

    def __init__(self, ratios: tuple[float, float], n_channels: int) -> None:
        self._ratios, self.far = ratios, np.zeros(n_channels, bool)

    def newly_far(self, size: np.ndarray, expected: np.ndarray) -> list[int]:
        ratio, was_far = np.where(self.far, self._ratios[1], self._ratios[0]), self.far
        self.far = ((size * ratio < expected) | (size > ratio * expected)) & (expected > 0)
        return list(np.flatnonzero(self.far & ~was_far).tolist())


class SignalWatch:
    """Sets each channel's size against the training data's, every `PERIOD_S`.

    The SD shows a wrong channel or unit at once, but moves with the brain's state. The band's
    level is steady enough to show a drift. Where a model file stores no level, the session's own
    first 30 s stand in for it, and the SD over a minute tells whether those were off.
    """

    def __init__(self, info: ModelInfo, channels: Sequence[int]) -> None:
        self._channels, self._sd_uv = list(channels), np.array(info.input_sd_uv)
        self._period = math.ceil(PERIOD_S * info.rate_hz)
        self._sds_uv: list[np.ndarray] | None = None if info.level else []
        level = info.level or LevelInfo(band_hz=_usual_band_hz(info.rate_hz), reference_uv=[])
        # A model that follows over a wide range, as the pretrained ones do, expects any size.
        slack = max(1.0, (level.max_ratio or 0) / USUAL_MAX_RATIO)
        self._gross = Alarm((slack * GROSS_RATIOS[0], slack * GROSS_RATIOS[1]), len(channels))
        self._slow = Alarm(SD_RATIOS, len(channels))
        self.followed = FollowedLevel(level, channels, slack) if level.followed else None
        is_fixed = not level.followed or level.freeze_after_s
        self.fixed = FixedLevel(level, channels, info.rate_hz) if is_fixed else None
        self._lfp: list[np.ndarray] = []
        self._blocked: list[np.ndarray] = []
        self._n_waiting = 0

    @property
    def far(self) -> np.ndarray:
        far = self._gross.far | self._slow.far
        far = far | self.fixed.alarm.far if self.fixed else far
        return far | self.followed.at_bound if self.followed else far

    def collect(self, lfp: np.ndarray, blocked: np.ndarray) -> bool:
        """Keep these samples, and say whether it is time to `judge`."""
        self._lfp.append(lfp)
        self._blocked.append(blocked)
        self._n_waiting += len(lfp)
        return self._n_waiting >= self._period

    def judge(self, state: np.ndarray) -> None:
        lfp, blocked = np.concatenate(self._lfp), np.concatenate(self._blocked)
        n_whole = len(lfp) // self._period * self._period
        self._lfp, self._blocked = [lfp[n_whole:]], [blocked[n_whole:]]
        self._n_waiting -= n_whole
        for start in range(0, n_whole, self._period):
            rows = slice(start, start + self._period)
            self._judge_sd(lfp[rows], blocked[rows])
            if self.fixed:
                self.fixed.process(lfp[rows], blocked[rows])
        if self.followed:
            self.followed.process(state, PERIOD_S * n_whole / self._period)

    def _judge_sd(self, lfp: np.ndarray, blocked: np.ndarray) -> None:
        is_usable = np.count_nonzero(blocked) < 0.9 * len(blocked)
        kept = lfp[~blocked] if is_usable else lfp
        # From the quartiles, so that one artefact does not raise the alarm.
        ordered = np.sort(kept[:: 1 + len(kept) // 200], axis=0)
        sd_uv = QUARTILES_TO_SD * (ordered[3 * len(ordered) // 4] - ordered[len(ordered) // 4])
        advice = (
            "It is dead, or it is the wrong channel, or its unit is not µV. "
            "Do not trust the triggers."
        )
        for index in self._gross.newly_far(sd_uv, self._sd_uv):
            self._warn_of_sd(index, sd_uv[index], advice)
        if self._sds_uv is not None and is_usable:
            distance_uv = np.abs(kept - ordered[len(ordered) // 2])
            self._sds_uv.append(kept.std(axis=0, where=distance_uv <= ARTEFACT_SD * sd_uv))
            if len(self._sds_uv) * PERIOD_S >= SD_S:
                self._judge_slow_sd(np.mean(self._sds_uv, axis=0))
                del self._sds_uv[0]

    def _judge_slow_sd(self, sd_uv: np.ndarray) -> None:
        known = self.far
        for index in self._slow.newly_far(sd_uv, self._sd_uv):
            if not known[index]:
                self._warn_of_sd(index, sd_uv[index], _harm(sd_uv[index] > self._sd_uv[index]))

    def _warn_of_sd(self, index: int, sd_uv: float, advice: str) -> None:
        message = "CHECK CHANNEL %d: its SD is %.3g µV, against %.3g µV in training. %s"
        log.warning(message, self._channels[index], sd_uv, self._sd_uv[index], advice)


class FixedLevel:
    """Measures the band's level for a model that does not follow it, or has stopped following."""

    def __init__(self, level: LevelInfo, channels: Sequence[int], rate_hz: float) -> None:
        self._channels, self._meter = channels, BandRms(level.band_hz, rate_hz, len(channels))
        is_stored = level.reference_uv and not level.followed
        self._reference_uv = np.array(level.reference_uv) if is_stored else None
        self._reference = "in training" if is_stored else "at the start"
        self._first_s = FIRST_LEVEL_S if is_stored else max(LEVEL_S, level.freeze_after_s or 0)
        self._rms_uv, self._seen_s = np.zeros((0, len(channels))), 0.0
        self.alarm = Alarm(LEVEL_RATIOS, len(channels))
        self.ratios: list[float] = []

    def process(self, lfp: np.ndarray, blocked: np.ndarray) -> None:
        new_uv, window_s = self._meter.process(lfp, blocked), self._meter.window_s
        self._rms_uv = np.concatenate([self._rms_uv, new_uv])[-math.ceil(LEVEL_S / window_s) :]
        self._seen_s += len(new_uv) * window_s
        if self._seen_s < self._first_s:
            return
        middle = len(self._rms_uv) // 2
        level_uv = np.partition(self._rms_uv, middle, axis=0)[middle]
        if self._reference_uv is None:
            self._reference_uv = level_uv
        known = self._reference_uv > 0
        self.ratios = np.divide(
            level_uv, self._reference_uv, np.ones(len(known)), where=known
        ).tolist()
        for index in self.alarm.newly_far(level_uv, self._reference_uv):
            message = "CHECK CHANNEL %d: its level is %.2g times that %s. %s"
            ratio = self.ratios[index]
            log.warning(message, self._channels[index], ratio, self._reference, _harm(ratio > 1))


class FollowedLevel:
    """Reads the level from the state of a graph that follows it, and tells of each large move.

    Until it has settled, it may lie `slack` times from that in training with no warning.
    """

    def __init__(self, level: LevelInfo, channels: Sequence[int], slack: float) -> None:
        self._indices, self._channels = level.state_indices, channels
        self._bound, self._slack = math.log(level.max_ratio or math.inf), math.log(slack)
        self._told, self._seen_s = np.zeros(len(channels)), 0.0
        self.at_bound = np.zeros(len(channels), bool)

    def ratios(self, state: np.ndarray) -> list[float]:
        return list(np.exp(state[self._indices]).tolist())

    def process(self, state: np.ndarray, elapsed_s: float) -> None:
        logs, was_at_bound = state[self._indices], self.at_bound
        if self._seen_s < FIRST_LEVEL_S:
            self._told = np.clip(logs, -self._slack, self._slack)
        self._seen_s += elapsed_s
        if self._seen_s < FIRST_LEVEL_S:
            return
        self.at_bound = np.abs(logs) >= self._bound * np.where(was_at_bound, 0.9, AT_BOUND)
        reached = self.at_bound & ~was_at_bound
        moved = np.abs(logs - self._told) > math.log(FOLLOWED_RATIO)
        for index in np.flatnonzero(reached | moved).tolist():
            message = (
                "CHECK CHANNEL %d: its level has reached %.2g times that in training, and the "
                "model can follow no further. Check the channel and its unit."
                if reached[index]
                else "Channel %d's level has moved to %.2g times that in training. The model "
                "follows it, but check the electrode if you expected no change."
            )
            log.warning(message, self._channels[index], math.exp(logs[index]))
            self._told[index] = logs[index]


def _usual_band_hz(rate_hz: float) -> tuple[float, float]:
    """For a file that names no band. One too slow for ripples gets most of what it can hold."""
    return RIPPLE_BAND_HZ if rate_hz > 600 else (rate_hz / 10, rate_hz / 3)


def _harm(is_larger: bool) -> str:
    return HARM.format("fire falsely" if is_larger else "miss events")
