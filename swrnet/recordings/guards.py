"""The checks and messages that all readers share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from swrnet.errors import InputError

MAX_LISTED = 12


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Other libraries' parsers raise every kind of error on a damaged file."""
    try:
        yield
    except (InputError, ImportError, PermissionError):
        raise
    except Exception as error:
        cause = (str(error).strip().splitlines() or [""])[0]
        raise InputError(
            f"Cannot read {path.name} as {kind} ({type(error).__name__}: {cause:.160}). "
            "It may be damaged or incomplete: copy or export it again."
        ) from error


def check_file(path: Path, max_bytes: float, kind: str) -> None:
    if not path.is_file():
        raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}.")
    if path.stat().st_size > max_bytes:
        raise InputError(
            f"{path.name} takes {path.stat().st_size / 1e6:,.0f} MB, and the limit for {kind} is "
            f"{max_bytes / 1e6:,.0f} MB. Check that it is the right file."
        )


def listed(names: Iterable[object]) -> str:
    texts = [f"{name!s:.100}" for name in names]
    more = f" and {len(texts) - MAX_LISTED} more" if len(texts) > MAX_LISTED else ""
    return ", ".join(texts[:MAX_LISTED]) + more


def pick(names: Sequence[str], wanted: str | None, path: Path, kind: str, key: str) -> str:
    """The only name, or the one that is `wanted`: in full, by its last part, or by any part."""
    if wanted is None:
        if len(names) == 1:
            return names[0]
        raise InputError(
            f"{path.name} holds several {kind}s: {listed(names)}. Pick one with {key}=NAME."
        )
    for matches in (
        [name for name in names if name == wanted],
        [name for name in names if name.endswith((f"/{wanted.lstrip('/')}", f".{wanted}"))],
        [name for name in names if wanted.lower() in name.lower()],
    ):
        if len(matches) == 1:
            return matches[0]
    raise InputError(
        f"{key}={wanted} does not name one {kind} of {path.name}. Choose from: {listed(names)}."
    )
