"""Arrays kept on disk by what they were made from, safely under parallel jobs."""

import hashlib
import json
import shutil
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from filelock import FileLock

from swrnet import __version__
from swrnet.files import naming_failures, rename

Arrays = dict[str, np.ndarray]


def digest(*parts: Any) -> str:
    """A name for anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Cache:
    """With no folder, nothing is kept."""

    def __init__(self, folder: str | Path | None = None) -> None:
        self.folder = None if folder is None else Path(folder)

    def get(self, kind: str, key: Callable[[], Any], make: Callable[[], Arrays]) -> Arrays:
        """One job makes a missing entry while the others wait for it."""
        if self.folder is None:
            return make()
        entry = self.folder / f"{kind}-{digest(__version__, key())}"
        if not entry.exists():  # an entry appears whole, so reading one needs no lock
            lock = FileLock(entry.with_suffix(".lock"))
            with naming_failures(self.folder):
                self.folder.mkdir(parents=True, exist_ok=True)
                lock.acquire()
            try:
                if not entry.exists():
                    _store(make(), entry)
            finally:
                lock.release()
        return {file.stem: np.load(file, "r", allow_pickle=False) for file in entry.glob("*.npy")}


def _store(arrays: Arrays, entry: Path) -> None:
    scratch = entry.with_suffix(".partial")
    shutil.rmtree(scratch, ignore_errors=True)
    try:
        with naming_failures(entry):
            scratch.mkdir()
            for name, array in arrays.items():
                with (scratch / f"{name}.npy").open("wb") as file:
                    # Given a real file, NumPy writes it in C and drops the reason for a failure.
                    np.save(SimpleNamespace(write=file.write), array, allow_pickle=False)
            rename(scratch, entry)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
