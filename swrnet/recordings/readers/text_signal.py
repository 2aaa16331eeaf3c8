"""A recording in a text file: one row for each sample, one column for each channel."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from swrnet.errors import InputError
from swrnet.progress import progress
from swrnet.recordings.guards import check_file
from swrnet.recordings.readers import arrays
from swrnet.recordings.readers.checks import MICROVOLTS, UNKNOWN_RATE, check_channel_count
from swrnet.recordings.readers.options import ReadOptions
from swrnet.recordings.recording import Recording
from swrnet.recordings.tables import Table, read_table_parts, simplified

MAX_TEXT_BYTES = 2e9
PART_CELLS = 200_000
COUNTER_NAMES = ("", "index", "unnamed0", "sample", "samples", "samplenumber")


def open_text_signal(path: Path, options: ReadOptions) -> Recording:
    check_file(path, MAX_TEXT_BYTES, "a recording saved as text")
    blocks, blank_lines, last_line = [], [], 0
    for table in progress(read_table_parts(path, n_cells=PART_CELLS), "Reading text"):
        _check_is_signal(table)
        blocks.append(np.array([table.numbers(i, True) for i in range(len(table.names))]).T)
        blank_lines += table.blank_lines
        last_line = table.rows[-1][0] if table.rows else last_line
    values, names = np.concatenate(blocks), table.names
    times = [i for i, name in enumerate(names) if arrays.time_unit_s(name) is not None]
    counters = [i for i, name in enumerate(names) if _is_counter(name, values[:, i])]
    kept = [i for i in range(len(names)) if i not in times + counters]
    if not kept or len(values) < 2:
        raise InputError(f"{path.name} holds no signal. It needs a row for each sample.")
    recording = Recording(
        values[:, kept], UNKNOWN_RATE, name=path.name, files=(path,), format="text"
    )
    if table.has_header:
        recording = _with_names(recording, [names[i] for i in kept])
    if times or counters:
        column = (times or counters)[0]
        if not times and options.rate_hz is None:
            return recording  # refused later, for want of a rate
        unit_s = arrays.time_unit_s(names[column]) if times else 1 / (options.rate_hz or 1)
        return arrays.with_times(recording, values[:, column], unit_s or 0.0, options)
    timed = arrays.with_time_column(recording, options)
    if timed is recording and blank_lines and blank_lines[0] < last_line:
        raise InputError(
            f"{path.name}, line {blank_lines[0]}: empty cells may be a missing sample or a blank "
            "row. Write NaN in them, delete the row, or add a time_s column."
        )
    return timed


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
    gains_uv = [MICROVOLTS[ending[1].lower()] for ending in endings if ending]
    if len(gains_uv) == len(names):
        recording = replace(recording, gain_uv=np.array(gains_uv), scale_source="file")
    return replace(recording, channel_names=tuple(names))
