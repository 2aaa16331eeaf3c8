"""Taking the needed columns from a caller's block, and catching the usual mistakes."""

import logging

import numpy as np

from swrnet.errors import InputError

log = logging.getLogger(__name__)

FLOAT32 = np.dtype(np.float32)


class ColumnPicker:
    def __init__(self, columns: list[int]) -> None:
        self.columns = np.array(columns)
        self._warned_of_integers = False
        self.reset()

    def reset(self) -> None:
        """Accept another number of columns."""
        self._row_shape: tuple[int, ...] | None = None

    def pick(self, block: np.ndarray) -> np.ndarray:
        """A float32 copy of the columns, so that the caller may reuse its buffer."""
        if block.shape[1:] != self._row_shape:
            self._check_shape(block.shape)
            self._warn_if_transposed(block)
        # take() is the quicker, but it would first copy all of a transposed block.
        chosen = block.take(self.columns, 1) if block.flags.c_contiguous else block[:, self.columns]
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
        if shape[1] <= self.columns.max():
            raise InputError(
                f"The detector needs channel {self.columns.max()}, but the block has "
                f"{shape[1]} columns. Pass all channels, or remap them with channels=[...]."
            )
        self._row_shape = shape[1:]

    def _warn_if_transposed(self, block: np.ndarray) -> None:
        # swrnet's own sources end a block at the last needed column, and leave others unset.
        if block.shape[1] > self.columns.max() + 1 and looks_transposed(block):
            log.warning(
                "A block of shape %s is taken as %d sample(s) of %d channels, but it looks "
                "transposed. If its rows are channels, pass block.T.",
                block.shape,
                *block.shape,
            )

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


def looks_transposed(block: np.ndarray) -> bool:
    """A short block from a large probe is wide too, but is smoothest down its columns.

    Where the values cannot tell, the width does: probes have a multiple of 32 channels, and
    perhaps one for synchronisation.
    """
    n_rows, n_columns = block.shape
    if not 0 < n_rows < n_columns or n_columns < 24 or block.dtype.kind not in "fiu":
        return False
    if n_rows > 1:
        with np.errstate(all="ignore"):
            down, across = (np.abs(np.diff(block.astype(float), axis=a)).mean() for a in (0, 1))
        if max(down, across) > 1.4 * min(down, across):
            return bool(across < down)
    return n_columns > 160 and n_columns % 32 > 1
