"""Samples that are fetched when asked for."""

import mmap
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


class RecordFile:
    """A file of equal records behind a header. It is open only while it is being read, since a
    recording may have more files than a process may keep open: 256 on macOS."""

    def __init__(self, path: Path, record: Any, header_bytes: int = 0) -> None:
        self.path, self._record, self._header_bytes = path, np.dtype(record), header_bytes
        self._absolute = path.absolute()
        self._count, rest = divmod(path.stat().st_size - header_bytes, self._record.itemsize)
        if self._count < 1:
            raise InputError(f"{path.name} holds no samples.")
        cut = f"{path.name} is cut short: its last {rest} bytes are left out."
        self.notes = [cut] if rest else []

    def __len__(self) -> int:
        return self._count

    def mapped(self) -> np.ndarray:
        """All whole records. The file stays open for as long as this array or a view of it."""
        with self._absolute.open("rb") as file:
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return np.frombuffer(content, self._record, self._count, self._header_bytes)

    def read(self, start: int, stop: int) -> np.ndarray:
        with self._absolute.open("rb", buffering=0) as file:
            file.seek(self._header_bytes + start * self._record.itemsize)
            return np.frombuffer(file.read((stop - start) * self._record.itemsize), self._record)


def map_records(path: Path, record: Any, header_bytes: int = 0) -> tuple[np.ndarray, list[str]]:
    """A file's whole records, and a note if it stops partway through one, as after a crash."""
    file = RecordFile(path, record, header_bytes)
    return file.mapped(), file.notes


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
