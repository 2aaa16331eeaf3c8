"""Finds flat input, such as a dropout filled with zeros, without looking ahead."""

import math

import numpy as np

from swrnet.recordings.quality import MIN_FLAT_S, MIN_FLAT_SAMPLES

# A step of a quarter of this, with one repeated value beside it, is the edge of a flat stretch.
MIN_MAX_STEP_UV = 2000.0
# More repeats than this prove no more, so a step of under 62 µV is never an edge.
MAX_REPEATS = 8
# Dropouts are mostly filled with zeros, so landing on exactly 0 counts as this many repeats.
ZERO_REPEATS = 2


class FlatFinder:
    """Marks the edges of any channel's flat stretch, and the time that all channels are flat.

    Quantised data repeats a value now and then, but not beside a large step. So an edge is where
    the step times the number of repeats reaches `edge_uv`: the larger a step, the sooner it would
    trigger, and the sooner it is known. A channel that stays dead has no edges, and blinds nothing
    while the others move.
    """

    def __init__(self, rate_hz: float, n_channels: int, max_step_uv: float) -> None:
        self.edge_uv = max(max_step_uv, MIN_MAX_STEP_UV) / 4
        self.long_repeats = max(MIN_FLAT_SAMPLES, math.ceil(MIN_FLAT_S * rate_hz))
        self._repeats = np.zeros(n_channels, np.int64)
        self._entry_uv = np.zeros(n_channels, np.float32)
        self.repeating = False

    def process(self, lfp: np.ndarray, steps_uv: np.ndarray, last_uv: np.ndarray) -> np.ndarray:
        """Which rows of `lfp` are flat, or an edge.

        `steps_uv` is each sample's distance from the one before, or NaN where a sample was stood in
        for. `last_uv` is that distance for the sample before this block.
        """
        flat = np.zeros(len(lfp) + 1, bool)
        if self._is_plain(steps_uv):
            return flat[:-1]
        if (large := steps_uv * ZERO_REPEATS >= self.edge_uv).any():
            flat[:-1] = (large & (lfp == 0)).any(axis=1)
        if self.repeating:
            flat[0] |= (steps_uv[0] * np.minimum(self._repeats, MAX_REPEATS) >= self.edge_uv).any()
        channels, rows = np.divmod(np.flatnonzero(steps_uv.T == 0), len(lfp))
        if len(rows) or self.repeating:
            repeats, entry_uv = self._count(channels, rows, steps_uv, last_uv)
            exit_uv = steps_uv[np.minimum(rows + 1, len(lfp) - 1), channels]
            weights = np.minimum(repeats, MAX_REPEATS).astype(np.float32)
            flat[rows[(repeats <= MAX_REPEATS) & (entry_uv * weights >= self.edge_uv)]] = True
            flat[rows[exit_uv * weights >= self.edge_uv] + 1] = True
            if len(long := rows[repeats >= self.long_repeats]):
                flat |= np.bincount(long, minlength=len(flat)) == lfp.shape[1]
        return flat[:-1]

    def _is_plain(self, steps_uv: np.ndarray) -> bool:
        """A quick test that most blocks pass: a few repeats, none at an end, and small steps."""
        n_repeats = steps_uv.size - np.count_nonzero(steps_uv)
        if self.repeating or n_repeats >= self.long_repeats:
            return False
        if n_repeats and 0 in steps_uv[0].tolist() + steps_uv[-1].tolist():
            return False
        return bool(steps_uv.max() * min(max(n_repeats, ZERO_REPEATS), MAX_REPEATS) < self.edge_uv)

    def _count(
        self, channels: np.ndarray, rows: np.ndarray, steps_uv: np.ndarray, last_uv: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each repeat: how many there have been in a row, and the step that led to them."""
        order = np.arange(len(rows))
        begins = np.ones(len(rows), bool)
        begins[1:] = (rows[1:] != rows[:-1] + 1) | (channels[1:] != channels[:-1])
        first_rows = rows[np.maximum.accumulate(order * begins)]
        carried = first_rows == 0
        repeats = rows - first_rows + 1 + carried * self._repeats[channels]
        before_uv = np.where(self._repeats > 0, self._entry_uv, last_uv)
        entry_uv = np.where(carried, before_uv[channels], steps_uv[first_rows - 1, channels])
        ongoing = rows == len(steps_uv) - 1
        self._repeats, self._entry_uv = np.zeros_like(self._repeats), np.zeros_like(self._entry_uv)
        self._repeats[channels[ongoing]] = repeats[ongoing]
        self._entry_uv[channels[ongoing]] = entry_uv[ongoing]
        self.repeating = bool(ongoing.any())
        return repeats, entry_uv
