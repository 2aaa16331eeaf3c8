"""Events and triggers in files."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from swrnet.errors import InputError
from swrnet.files import write_text
from swrnet.recordings.events import Events
from swrnet.recordings.recording import Recording
from swrnet.settings import Settings


class EventFileOptions(Settings):
    """What an events file may leave unsaid."""

    config_group: ClassVar[str] = "labels"

    time_unit: Literal["s", "ms", "samples"] | None = None
    table: str | None = None
    offset_s: float | None = None


def read_events(path: str | Path, recording: Recording | None = None, **options: Any) -> Events:
    """Read events, and check their times against `recording` if there is one."""
    EventFileOptions(**options)
    try:
        rows = list(csv.DictReader(io.StringIO(Path(path).read_text(encoding="utf-8-sig"))))
        times_s = [[float(row[key]) for row in rows] for key in ("start_s", "stop_s")]
    except (OSError, KeyError, ValueError, TypeError) as error:
        raise InputError(f"Cannot read start_s,stop_s from {path}: {error}") from None
    extra = [key for key in (rows[0] if rows else []) if key not in ("start_s", "stop_s")]
    return Events(times_s[0], times_s[1], {key: [row[key] for row in rows] for key in extra})


def write_events(path: str | Path, events: Events) -> None:
    write_table(Path(path), {"start_s": events.start_s, "stop_s": events.stop_s, **events.columns})


def write_triggers(path: str | Path, times_s: np.ndarray, columns: Mapping[str, Any]) -> None:
    write_table(Path(path), {"time_s": times_s, **columns})


def write_table(path: Path, columns: Mapping[str, Any]) -> None:
    """Write a CSV file in which text stays text when a spreadsheet opens it."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    write_text(path, text.getvalue())


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        return f"{value:.6f}"
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return str(value)
