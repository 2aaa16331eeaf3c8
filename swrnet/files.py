"""Writing files that appear whole or not at all."""

import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from swrnet.errors import InputError


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has ended without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}.{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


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
