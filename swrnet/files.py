"""Writing files that appear whole or not at all."""

import errno
import re
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from swrnet.errors import InputError

# On Windows, a virus scanner or a sync client holds each new file for a moment.
RETRY_PAUSES_S = (0.02, 0.1, 0.4)


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has ended without an error."""
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}.{path.name}")
    with naming_failures(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            rename(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)


def rename(source: Path, target: Path) -> None:
    """Replaces `target`, and waits a little for a program that holds either."""
    for pause_s in RETRY_PAUSES_S:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause_s)
    source.replace(target)


class WriteError(InputError, OSError):
    """The disk is full, or a file is held by another program."""


@contextmanager
def naming_failures(path: Path) -> Iterator[None]:
    """The system's own errors name no file when a disk is full, and no fix."""
    try:
        with naming_a_full_disk(path):
            yield
    except PermissionError:
        raise WriteError(
            f"Cannot write {path}. Close it if it is open in Excel or another program, and check "
            "that you may write there."
        ) from None


@contextmanager
def naming_a_full_disk(path: Path) -> Iterator[None]:
    """For work that also reads, where a refusal may be about some other file."""
    try:
        yield
    except Exception as error:
        if isinstance(error, WriteError) or not _comes_from_a_full_disk(error):
            raise
        raise WriteError(
            f"The disk is full, so {path} was not written. Free some space, or write elsewhere."
        ) from None


def report_a_full_disk_once() -> None:
    """TensorBoard's thread would print a traceback, and then hand the same error to its caller."""

    def hook(failure: threading.ExceptHookArgs) -> None:
        if not _comes_from_a_full_disk(failure.exc_value):
            threading.__excepthook__(failure)

    if threading.excepthook is threading.__excepthook__:
        threading.excepthook = hook


def _comes_from_a_full_disk(error: BaseException | None) -> bool:
    """PyTorch, for one, raises an error of its own on top of the system's."""
    while error is not None:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            return True
        error = error.__context__
    return False


def write_bytes(path: Path, content: bytes) -> None:
    with writing(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8"))


def check_free(path: Path, overwrite: bool) -> None:
    """Refuse to replace a user's file unasked. Call it before the long work, not after."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give out= a file name.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another out=, or add overwrite=true.")


def safe_name(text: str) -> str:
    """A file name that is valid on every system and names no other folder."""
    return re.sub(r"[^\w=+.-]", "-", text)
