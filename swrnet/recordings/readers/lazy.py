"""Samples that are fetched when asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from swrnet.errors import InputError
from swrnet.recordings.guards import listed

Fetch = Callable[[int, int, list[int]], np.ndarray]


@dataclass(frozen=True, eq=False)
class Lazy:
    """`fetch(start, stop, columns)` is asked for each column once, in rising order."""

    shape: tuple[int, int]
    fetch: Fetch

    def __getitem__(self, key: tuple[slice, list[int]]) -> np.ndarray:
        start, stop, _ = key[0].indices(self.shape[0])
        columns, order = np.unique(key[1], return_inverse=True)
        return np.asarray(self.fetch(start, stop, columns.tolist()))[:, order]


def time_first(array: Any, channels_first: bool = False) -> Any:
    """A NumPy or HDF5 array of one or two dimensions, as `(time, channel)`."""
    if isinstance(array, np.ndarray):
        return array[:, None] if array.ndim == 1 else array.T if channels_first else array
    if len(array.shape) == 1:
        return Lazy((array.shape[0], 1), lambda start, stop, _: array[start:stop][:, None])

    def fetch(start: int, stop: int, columns: list[int]) -> np.ndarray:
        # HDF5 reads a slice much faster than a list.
        span, kept = slice(columns[0], columns[-1] + 1), np.subtract(columns, columns[0])
        return (array[span, start:stop].T if channels_first else array[start:stop, span])[:, kept]

    return Lazy(array.shape[::-1] if channels_first else array.shape, fetch)


def map_records(path: Path, record: Any, header_bytes: int = 0) -> tuple[np.ndarray, list[str]]:
    """A file's whole records, and a note if it stops partway through one, as after a crash."""
    count, rest = divmod(path.stat().st_size - header_bytes, np.dtype(record).itemsize)
    if count < 1:
        raise InputError(f"{path.name} holds no samples.")
    notes = [f"{path.name} is cut short: its last {rest} bytes are left out."] if rest else []
    return np.asarray(np.memmap(path, record, "r", header_bytes, (count,))), notes


def pick_segment(descriptions: list[str], wanted: int | None, name: str) -> int:
    if wanted is None and len(descriptions) == 1:
        return 0
    if wanted is not None and wanted < len(descriptions):
        return wanted
    choices = listed(f"{index} ({text})" for index, text in enumerate(descriptions))
    raise InputError(
        f"{name} holds {len(descriptions)} segment{'s' * (len(descriptions) != 1)}: {choices}. "
        "They are never joined. Pick one with data.segment=NUMBER."
    )
