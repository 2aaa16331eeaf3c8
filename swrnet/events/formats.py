"""Events in other programs' files: Neuroscope's `.evt`, buzcode's `.mat`, and NWB."""

import logging
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from swrnet import __version__
from swrnet.errors import InputError
from swrnet.events.tables import Times, lies_between
from swrnet.files import write_text, writing
from swrnet.recordings.guards import check_file, listed, pick, reading
from swrnet.recordings.readers.nwb import typed_groups
from swrnet.recordings.tables import MAX_TABLE_BYTES
from swrnet.recordings.text import open_text, to_number
from swrnet.recordings.variables import open_hdf5, read_variables

log = logging.getLogger(__name__)

EVT_ROLES = {"start": "start|onset|begin|beg", "peak": "peak", "stop": "stop|offset|end"}
NWB_PEAKS = ("peak_time", "peaks", "peak_times", "peak")
MAX_EVENTS = 10_000_000

Marks = dict[str, list[tuple[float, int]]]  # by role, each one's time and line


def is_evt(path: Path) -> bool:
    """Both base.rip.evt and base.evt.rip."""
    name = path.name.lower()
    return bool(re.search(r"\.evt(\.(?!csv|tsv|mat|nwb)\w{3})?$", name))


def read_evt(path: Path, kind: str | None) -> Times:
    series = _evt_series(path)
    kinds = {name: re.sub(r"[\W\d_]+", " ", name).strip() or "events" for name in series}
    if kinds:
        kind = pick(sorted(set(kinds.values())), kind, path, "event type", "labels.table")
    rows = [row for name in series if kinds[name] == kind for row in _paired(series[name], path)]
    start, peak, stop, lines = np.array(rows).reshape(-1, 4).T
    has_peaks = bool(np.isfinite(peak).any())
    return Times(
        start, stop, "ms", peak if has_peaks else None, {}, [f"line {n:.0f}" for n in lines]
    )


def _evt_series(path: Path) -> dict[str, Marks]:
    """The marks, by what their label says beside its role, such as `ripple 23`."""
    check_file(path, MAX_TABLE_BYTES, "an events file")
    series: dict[str, Marks] = {}
    others = set()
    with open_text(path) as file:
        for number, line in enumerate(file, 1):
            if not line.strip():
                continue
            text, label = [*line.lower().split(maxsplit=1), ""][:2]
            time_ms = to_number(text, "," if "," in text else ".")
            if time_ms is None or not math.isfinite(time_ms):
                raise InputError(
                    f"{path.name}, line {number}: {text!r:.40} is not a time in milliseconds."
                )
            for role, words in EVT_ROLES.items():
                if found := re.search(f"(?:{words})(?![a-z])", label):
                    name = " ".join((label[: found.start()] + label[found.end() :]).split())
                    series.setdefault(name, {}).setdefault(role, []).append((time_ms, number))
                    break
            else:
                others.add(label.strip() or "no label")
    if others and not series:
        raise InputError(
            f"{path.name} has no start and stop marks, only: {listed(sorted(others))}."
        )
    if others:
        log.warning("Left out the marks of %s named: %s.", path.name, listed(sorted(others)))
    return series


def _paired(marks: Marks, path: Path) -> list[tuple[float, float, float, int]]:
    """The nth start goes with the nth stop, which holds for overlapping events too."""
    starts, peaks, stops = (sorted(marks.get(role, [])) for role in EVT_ROLES)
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


def read_mat(path: Path, name: str | None) -> Times:
    """A buzcode struct, with NeuroScope2's curation applied; or a plain matrix of two columns."""
    variables = read_variables(path)
    fields = [key for key in variables if key.endswith((".timestamps", ".times"))]
    keys = {key.rpartition(".")[0]: key for key in sorted(fields, key=len)}
    keys = keys or {key: key for key, value in variables.items() if value.shape[1:] == (2,)}
    if not keys:
        raise InputError(
            f"{path.name} holds no events: no struct with timestamps, and no matrix of start and "
            f"stop. Its numeric variables: {listed(variables) or 'none'}."
        )
    name = pick(list(keys), name, path, "event table", "labels.table")
    with reading(path, "a MATLAB file"):
        start, stop = _pairs(variables[keys[name]], keys[name], path)
        if keys[name] == name:
            return Times(start, stop)
        own = {
            key[len(name) + 1 :]: variables[key] for key in variables if key.startswith(f"{name}.")
        }
        return _curated(start, stop, own, path)


def _pairs(value: Any, name: str, path: Path) -> np.ndarray:
    if 0 not in value.shape and (value.shape[1:] != (2,) or value.shape[0] > MAX_EVENTS):
        raise InputError(
            f"{path.name}: {name} has shape {value.shape}, where events are N × 2: start and stop."
        )
    return np.asarray(value, dtype=float).reshape(-1, 2).T


def _curated(start: np.ndarray, stop: np.ndarray, own: dict[str, Any], path: Path) -> Times:
    peak = np.ravel(own.get("peaks", [])).astype(float)
    peak = peak if lies_between(peak, start, stop) else np.full(len(start), np.nan)
    flagged = np.isin(np.arange(len(start)) + 1, np.ravel(own.get("flagged", [])))
    added = _pairs(own.get("added_intervals", np.empty((0, 2))), "added_intervals", path)
    if n_lone := len(np.ravel(own.get("added", []))):
        log.warning(
            "Left out %d added events of %s: they have no start or stop.", n_lone, path.name
        )
    status = np.where(np.r_[flagged, np.zeros(added.shape[1], bool)], "rejected", "accepted")
    return Times(
        np.r_[start, added[0]],
        np.r_[stop, added[1]],
        "s",
        np.r_[peak, added[0] * np.nan] if np.isfinite(peak).any() else None,
        {"status": status} if flagged.any() else {},
    )


def read_nwb(path: Path, name: str | None) -> Times:
    with reading(path, "NWB"), open_hdf5(path) as file:
        names = [key for key in typed_groups(file) if {"start_time", "stop_time"} <= set(file[key])]
        if not names:
            raise InputError(f"{path.name} holds no events: it has no TimeIntervals table.")
        ripples = [key for key in names if re.search("ripple|swr", key, re.IGNORECASE)]
        if name is None and not ripples:
            raise InputError(
                f"No table of {path.name} is named for ripples. It has: {listed(names)}. "
                "Pick one with labels.table=NAME."
            )
        table = file[pick(names if name else ripples, name, path, "event table", "labels.table")]
        if len(table["start_time"]) > MAX_EVENTS:
            raise InputError(f"{path.name} claims over {MAX_EVENTS:,} events.")
        columns = {
            key: item[()] if item.dtype.kind in "iufb" else item.asstr()[()].astype(str)
            for key, item in table.items()
            if _is_plain_column(table, key)
        }
        start, stop = (columns.pop(key).astype(float) for key in ("start_time", "stop_time"))
    peaks = [key for key in NWB_PEAKS if key in columns and lies_between(columns[key], start, stop)]
    peak = columns.pop(peaks[0]) if peaks else None
    return Times(start, stop, "s", peak, columns, on_system_clock=True)


def _is_plain_column(table: Any, key: str) -> bool:
    import h5py

    item = table[key]
    if getattr(item, "shape", None) != table["start_time"].shape or f"{key}_index" in table:
        return False
    readable = item.dtype.kind in "iufb" or h5py.check_string_dtype(item.dtype) is not None
    return readable and key != "id" and not key.endswith("_index")


def write_evt(path: Path, marks_s: Mapping[str, np.ndarray]) -> None:
    """`marks_s` are times by their label."""
    if not re.search(r"\.\w{3}\.evt$|\.evt\.\w{3}$", path.name):
        log.warning("NeuroScope opens %s only under a name such as BASE.rip.evt.", path.name)
    marks = [(time_s, label) for label, times_s in marks_s.items() for time_s in times_s]
    ordered = sorted((mark for mark in marks if math.isfinite(mark[0])), key=lambda mark: mark[0])
    write_text(path, "".join(f"{1000 * time_s:.3f}\t{label}\n" for time_s, label in ordered))


def write_mat(path: Path, start_s: np.ndarray, stop_s: np.ndarray, peak_s: np.ndarray) -> None:
    """CellExplorer wants the struct named as in BASE.NAME.events.mat."""
    from scipy.io import savemat

    named = re.search(r"\.([A-Za-z]\w{0,30})\.events\.mat$", path.name, re.ASCII)
    centre_s = (start_s + stop_s) / 2
    events = {
        "timestamps": np.column_stack([start_s, stop_s]),
        "peaks": np.where(np.isfinite(peak_s), peak_s, centre_s),
        "center": centre_s,
        "duration": stop_s - start_s,
        "detectorinfo": {"detectorname": f"swrnet {__version__}"},
    }
    with writing(path) as scratch, scratch.open("wb") as file:
        savemat(file, {named[1] if named else "ripples": events}, oned_as="column")
