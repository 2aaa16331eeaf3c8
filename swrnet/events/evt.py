"""Neuroscope's `.evt`: on each line, a time in milliseconds and a label."""

import logging
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from swrnet.errors import InputError
from swrnet.events.tables import Times
from swrnet.files import write_text
from swrnet.recordings.guards import check_file, listed, pick
from swrnet.recordings.table_rows import HEAD_ROWS, read_lines
from swrnet.recordings.tables import MAX_TABLE_BYTES
from swrnet.recordings.text import is_number, open_text, to_number

log = logging.getLogger(__name__)

ROLES = {"start": "start|onset|beginning|begin|beg", "peak": "peak", "stop": "stop|offset|end"}
# How NDManager marks each of the recordings that it has joined, in BASE.cat.evt.
NAMED_PERIOD = re.compile(r"(beginning|start|end) of (.+)", re.IGNORECASE)
PERIODS = "periods"

Marks = dict[str, list[tuple[float, int]]]  # by role, each one's time and line


def has_evt_name(path: Path) -> bool:
    """BASE.rip.evt, BASE.evt.rip, and pynapple's BASE.evt.py.rip."""
    return bool(re.search(r"\.evt(\.py)?(\.(?!csv|tsv|mat|nwb)\w{3})?$", path.name.lower()))


def is_evt(path: Path) -> bool:
    """Whether a text file holds marks and not a table. Its name settles only a doubtful case."""
    lines = [line.split() for line in islice(read_lines(path), HEAD_ROWS) if line.strip()]
    timed = [words[1:] for words in lines if is_number(words[0])]
    labels = [" ".join(words) for words in timed if words and not is_number(words[0])]
    # A label may end in a channel's number, where a row of a table has two more times.
    labels = [label for label in labels if sum(map(is_number, label.split())) < 2]
    if 2 * len(labels) > len(lines) and any(map(_role_and_series, labels)):
        return True
    marked = sum(bool(_role_and_series(" ".join(words))) for words in timed)
    paired = sum(sum(map(is_number, re.split("[;, ]", " ".join(w))[:2])) == 2 for w in lines)
    return has_evt_name(path) and (2 * max(marked, len(labels)) > len(lines) or not paired)


def read_evt(path: Path, wanted: str | None) -> Times:
    """`wanted` is a type of event, such as `ripple`, or a part of the name of some periods."""
    series = _read_series(path)
    kinds = {name: _kind(name) for name in series}
    periods = [name for name in series if kinds[name] == PERIODS]
    names = [name for name in periods if wanted and wanted.lower() == name[3:].lower()]
    names = names or [name for name in periods if wanted and wanted.lower() in name[3:].lower()]
    if kinds and not names:
        choices = sorted(set(kinds.values())) + [name[3:] for name in periods if wanted]
        kind = pick(choices, wanted, path, "event type", "labels.table")
        names = [name for name in series if kinds[name] == kind]
    rows = {name: _paired(series[name], path) for name in names}
    start, peak, stop, lines = (
        np.array([row for each in rows.values() for row in each]).reshape(-1, 4).T
    )
    places = [f"line {line:.0f}" for line in lines]
    times = Times(start, stop, "ms", peak if np.isfinite(peak).any() else None, {}, places)
    if not names or kinds[names[0]] != PERIODS:
        return times
    column = np.array([name[3:] for name in names for _ in rows[name]])
    return replace(times, columns={"name": column}, are_periods=True)


def _kind(series: str) -> str:
    return (
        PERIODS
        if series.startswith("of:")
        else re.sub(r"[\W\d_]+", " ", series).strip() or "events"
    )


def _role_and_series(label: str) -> tuple[str, str] | None:
    """The series is what the label says beside its role, such as `ripple 23`."""
    if period := NAMED_PERIOD.fullmatch(label):
        return "stop" if period[1].lower() == "end" else "start", f"of:{period[2]}"
    label = label.lower()
    for role, words in ROLES.items():
        if found := re.search(f"(?:{words})(?![a-z])", label):
            return role, " ".join((label[: found.start()] + label[found.end() :]).split())
    return None


def _read_series(path: Path) -> dict[str, Marks]:
    check_file(path, MAX_TABLE_BYTES, "an events file")
    series: dict[str, Marks] = {}
    others = set()
    with open_text(path) as file:
        for number, line in enumerate(file, 1):
            if line.strip("\x1a\ufeff \t\n")[:1] in ("", "#"):
                continue
            text, label = [*line.lstrip("\ufeff").split(maxsplit=1), "", ""][:2]
            time_ms = to_number(text, "," if "," in text else ".")
            if time_ms is None or not math.isfinite(time_ms):
                raise InputError(
                    f"{path.name}, line {number}: {text!r:.40} is not a time in milliseconds."
                )
            if found := _role_and_series(label.strip()):
                series.setdefault(found[1], {}).setdefault(found[0], []).append((time_ms, number))
            else:
                others.add(label.strip().lower() or "no label")
    if others and not series:
        raise InputError(
            f"{path.name} has no start and stop marks, only: {listed(sorted(others))}."
        )
    if others:
        log.warning("Left out the marks of %s named: %s.", path.name, listed(sorted(others)))
    return series


def _paired(marks: Marks, path: Path) -> list[tuple[float, float, float, int]]:
    """The nth start goes with the nth stop, which holds for overlapping events too."""
    starts, peaks, stops = (sorted(marks.get(role, [])) for role in ROLES)
    for i in range(max(len(starts), len(stops))):
        start, stop = (side[i] if i < len(side) else None for side in (starts, stops))
        unequal_here = len(starts) > max(len(stops), i + 1) and stop and starts[i + 1] < stop
        if start is None or stop is None or stop[0] < start[0] or unequal_here:
            lone = stop if stop and (start is None or stop[0] < start[0]) else start
            raise InputError(
                f"{path.name}, line {lone and lone[1]}: this mark has no partner. Every start "
                "needs a later stop. Add the one that is missing, or delete the line."
            )
    times = np.array([time for time, _ in peaks] + [math.inf])
    nearest = times[np.searchsorted(times, [time for time, _ in starts])]
    if len(peaks) == len(starts):
        nearest = times[:-1]
    return [
        (start, peak if start <= peak <= stop else math.nan, stop, line)
        for (start, line), peak, (stop, _) in zip(starts, nearest, stops, strict=True)
    ]


def write_evt(path: Path, marks_s: Mapping[str, np.ndarray]) -> None:
    """`marks_s` are times by their label."""
    if not re.search(r"\.\w{3}\.evt$|\.evt\.\w{3}$", path.name):
        log.warning("NeuroScope opens %s only under a name such as BASE.rip.evt.", path.name)
    marks = [(time_s, label) for label, times_s in marks_s.items() for time_s in times_s]
    ordered = sorted((mark for mark in marks if math.isfinite(mark[0])), key=lambda mark: mark[0])
    write_text(path, "".join(f"{1000 * time_s:.3f}\t{label}\n" for time_s, label in ordered))
