"""One process at a time writes a run. The system frees the lock of one that dies."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from swrnet.errors import InputError
from swrnet.files import naming_failures


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes out, and leave no new folder behind that stayed empty."""
    new = [path for path in (folder, *folder.parents) if not path.exists()]
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        with naming_failures(folder):
            folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
    except Timeout:
        raise InputError(
            f"Another process is writing {folder}. Wait for it to end, or choose another out=."
        ) from None
    try:
        yield
    finally:
        # Once released, the file may be another process' lock, so it is deleted first.
        # On Windows, releasing it deletes it.
        if os.name != "nt":
            with suppress(OSError):
                Path(lock.lock_file).unlink()
        lock.release()
        for path in new:
            with suppress(OSError):
                path.rmdir()
