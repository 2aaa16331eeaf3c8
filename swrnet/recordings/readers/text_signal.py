"""A recording in a text file: one row for each sample, one column for each channel."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from swrnet.errors import InputError
from swrnet.progress import progress
from swrnet.recordings.guards import check_file, listed
from swrnet.recordings.readers import arrays
from swrnet.recordings.readers.checks import UNKNOWN_RATE, check_channel_count, microvolts, noted
from swrnet.recordings.readers.options import ReadOptions
from swrnet.recordings.recording import Recording
from swrnet.recordings.tables import Table, read_table_parts, simplified
from swrnet.recordings.text import MISSING, is_number

MAX_TEXT_BYTES = 2e9
PART_CELLS = 200_000
COUNTER_NAMES = ("", "index", "unnamed0", "sample", "samples", "samplenumber")


def open_text_signal(path: Path, options: ReadOptions) -> Recording:
    check_file(path, MAX_TEXT_BYTES, "a recording saved as text")
    parts = read_table_parts(path, n_cells=PART_CELLS)
    table = next(parts)
    numeric = [i for i in range(len(table.names)) if not _is_text(table.text(i))]
    values, blank_line = _read_numbers(chain([table], parts), numeric)
    names = [table.names[i] for i in numeric]
    times = [i for i, name in enumerate(names) if arrays.time_unit_s(name) is not None]
    counters = [i for i, name in enumerate(names) if _is_counter(name, values[:, i])]
    kept = [i for i in range(len(names)) if i not in times + counters]
    if not kept or len(values) < 2:
        raise InputError(f"{path.name} holds no signal. It needs a row for each sample.")
    recording = Recording(
        values[:, kept], UNKNOWN_RATE, name=path.name, files=(path,), format="text"
    )
    if texts := [name for i, name in enumerate(table.names) if i not in numeric]:
        recording = noted(recording, f"Left out the text columns of {path.name}: {listed(texts)}.")
    if table.has_header:
        recording = _with_names(recording, [names[i] for i in kept])
    if times:
        unit_s = arrays.time_unit_s(names[times[0]]) or 0.0
        return arrays.with_times(recording, values[:, times[0]], unit_s, options)
    if counters:
        return arrays.with_times(recording, values[:, counters[0]], 0.0, options)
    timed = arrays.with_time_column(recording, options)
    if timed is recording and blank_line:
        raise InputError(
            f"{path.name}, line {blank_line}: empty cells may be a missing sample or a blank "
            "row. Write NaN in them, delete the row, or add a time_s column."
        )
    return timed


def _is_text(cells: list[str]) -> bool:
    return not any(map(is_number, cells)) and any(cell.lower() not in MISSING for cell in cells)


def _read_numbers(parts: Iterable[Table], columns: list[int]) -> tuple[np.ndarray, int | None]:
    """The values, and the first line among them that holds nothing but delimiters."""
    blocks, blank_lines, last_line = [], [], 0
    for part in progress(parts, "Reading text"):
        _check_is_signal(part)
        blocks.append(np.array([part.numbers(i, missing=True) for i in columns]).T)
        blank_lines += part.blank_lines
        last_line = part.rows[-1][0] if part.rows else last_line
    return np.concatenate(blocks), next((line for line in blank_lines if line < last_line), None)


def _check_is_signal(table: Table) -> None:
    check_channel_count(len(table.names), f"{table.path.name}, with a column for each channel,")
    if table.find("start_s", "start", "start_time", "ripIni") is not None:
        raise InputError(f"{table.path.name} holds events, not a signal. Give it as labels.path.")
    if table.rows and table.delimiter:
        usual = max(len(cells) for _, cells in table.rows[:5])
        for line, cells in table.rows:
            if len(cells) < min(usual, len(table.names)):
                raise InputError(
                    f"{table.path.name}, line {line}: {len(cells)} cells, where the other rows "
                    f"have {len(table.names)}. Correct or delete that row."
                )


def _is_counter(name: str, values: np.ndarray) -> bool:
    return simplified(name) in COUNTER_NAMES and bool((values[1:] > values[:-1]).all())


def _with_names(recording: Recording, names: list[str]) -> Recording:
    """A unit counts if every name ends in one, as `CA1 (mV)` or `ch0_uV` do."""
    endings = [re.search(r"[ _(\[]([uµμmn]?V)[)\]]?$", name, re.IGNORECASE) for name in names]
    gains_uv = [microvolts(ending[1]) for ending in endings if ending]
    if len(gains_uv) == len(names):
        recording = replace(recording, gain_uv=np.array(gains_uv), scale_source="file")
    return replace(recording, channel_names=tuple(names))
