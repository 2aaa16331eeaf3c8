"""The background level of an envelope over time, which shifts when a gain or an electrode does."""

import numpy as np
from scipy import ndimage

from swrnet.recordings.intervals import Intervals

BLOCK_S, MIN_BLOCK_CYCLES = 1.0, 25
VALUES_PER_BLOCK = 100
MIN_USABLE_SHARE = 0.3
# By the blocks in a running median, how far it may move. Real, healthy recordings reach 1.28 over
# 120 blocks, 1.35 over 60 and 1.48 over 20, as the animal's state changes.
MAX_SHIFTS = {120: 1.37, 60: 1.47, 20: 1.7}
MIN_WINDOWS = 2.5
ADVISED_BLOCKS = 60


class Level:
    """The median of a `(time, traces)` envelope in each short block that is `usable`."""

    def __init__(
        self, envelope: np.ndarray, rate_hz: float, low_hz: float, usable: Intervals
    ) -> None:
        self.block_s = max(BLOCK_S, MIN_BLOCK_CYCLES / low_hz)
        n_blocks = int(np.ceil(len(envelope) / rate_hz / self.block_s))
        times_s = np.arange(n_blocks * VALUES_PER_BLOCK) * self.block_s / VALUES_PER_BLOCK
        rows = np.rint(times_s * rate_hz).astype(int)
        counted = usable.contains(times_s) & (rows < len(envelope))
        values = np.where(counted[:, None], envelope[np.minimum(rows, len(envelope) - 1)], np.inf)
        ordered = np.sort(values.reshape(n_blocks, VALUES_PER_BLOCK, -1), axis=1)
        counts = counted.reshape(n_blocks, -1).sum(axis=1)
        blocks = np.flatnonzero(counts >= max(1, MIN_USABLE_SHARE * counts.max()))
        self.times_s = (blocks + 0.5) * self.block_s
        self.medians_uv = np.maximum(ordered[blocks, counts[blocks] // 2], 1e-9)

    def running_uv(self, window_s: float) -> np.ndarray:
        """At `times_s`. A median keeps a step sharp, where a mean would smear it."""
        size = min(round(window_s / self.block_s), len(self.times_s)) | 1
        columns = [ndimage.median_filter(each, size, mode="reflect") for each in self.medians_uv.T]
        return np.column_stack(columns)

    def at(self, times_s: np.ndarray, window_s: float) -> np.ndarray:
        """The running level in µV, as `(time, traces)`."""
        if len(self.times_s) == 0:
            return np.ones((len(times_s), self.medians_uv.shape[1]))
        running_uv = self.running_uv(window_s).T
        return np.column_stack([np.interp(times_s, self.times_s, each) for each in running_uv])


class RunningLevel:
    """The level over its median in `period`. Inside `period`, nothing outside it counts."""

    def __init__(
        self,
        envelope: np.ndarray,
        rate_hz: float,
        low_hz: float,
        usable: Intervals,
        period: Intervals,
    ) -> None:
        self.envelope, self.rate_hz, self.period = envelope, rate_hz, period
        self.inside = Level(envelope, rate_hz, low_hz, usable & period)
        whole = period.covers(usable).all()
        self.everywhere = self.inside if whole else Level(envelope, rate_hz, low_hz, usable)

    @property
    def usual_uv(self) -> np.ndarray:
        medians_uv = self.inside.medians_uv
        return np.median(medians_uv, axis=0) if len(medians_uv) else np.ones(medians_uv.shape[1])

    def at(self, times_s: np.ndarray, window_s: float) -> np.ndarray:
        inside, outside = (level.at(times_s, window_s) for level in (self.inside, self.everywhere))
        level_uv = np.where(self.period.contains(times_s)[:, None], inside, outside)
        return np.asarray(level_uv / self.usual_uv)

    def levelled(self, window_s: float) -> np.ndarray:
        """The envelope as it would be if its level never moved."""
        output, length = np.empty_like(self.envelope), 2**20
        for start in range(0, len(output), length):
            block = self.envelope[start : start + length]
            times_s = (start + np.arange(len(block))) / self.rate_hz
            output[start : start + length] = block / self.at(times_s, window_s)
        return output


def describe_shift(level: Level) -> str | None:
    """A sentence, if the level moves too far for one threshold to serve throughout."""
    for n_blocks, max_ratio in MAX_SHIFTS.items():
        if len(level.times_s) >= MIN_WINDOWS * n_blocks:
            running_uv = level.running_uv(n_blocks * level.block_s)
            ratios = running_uv.max(axis=0) / running_uv.min(axis=0)
            if ratios.max() > max_ratio:
                return _shift_sentence(level, running_uv[:, ratios.argmax()])
    return None


def _shift_sentence(level: Level, worst_uv: np.ndarray) -> str:
    first, second = sorted([worst_uv.argmin(), worst_uv.argmax()])
    return (
        f"The background level shifts, from {worst_uv[first]:.3g} µV near "
        f"{level.times_s[first]:.0f} s to {worst_uv[second]:.3g} µV near "
        f"{level.times_s[second]:.0f} s, so one threshold finds too many events in the loud part "
        f"and too few in the quiet part. labels.running_s={advised_running_s(level):g} follows it."
    )


def advised_running_s(level: Level) -> float:
    """Long enough to be steady, and short enough to follow a drift in a short recording."""
    return level.block_s * min(ADVISED_BLOCKS, 10 * max(2, len(level.times_s) // 40))
