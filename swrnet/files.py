"""Writing files that appear whole or not at all."""

import errno
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from swrnet.errors import InputError


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has ended without an error."""
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}.{path.name}")
    with naming_failures(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


class WriteError(InputError, OSError):
    """The disk is full, or a file is held by another program."""


@contextmanager
def naming_failures(path: Path) -> Iterator[None]:
    """The system's own errors name no file when a disk is full, and no fix."""
    try:
        yield
    except WriteError:
        raise
    except PermissionError:
        raise WriteError(
            f"Cannot write {path}. Close it if it is open in Excel or another program, and check "
            "that you may write there."
        ) from None
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise WriteError(
            f"The disk is full, so {path} was not written. Free some space, or write elsewhere."
        ) from None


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
