"""Units that a table repeats in each cell, as in the `0.001 sec` that MATLAB writes."""

import re
from collections import Counter

from swrnet.recordings.table_rows import Row
from swrnet.recordings.text import WITH_UNIT


def find_cell_units(rows: list[Row]) -> dict[int, str]:
    """The columns in which most numbers have one unit, and that unit."""
    body = rows[len(rows) // 2 :]
    counts = Counter(
        (column, found[2])
        for _, cells in body
        for column, cell in enumerate(cells)
        if (found := WITH_UNIT.fullmatch(cell))
    )
    return {column: unit for (column, unit), count in counts.items() if count > len(body) / 2}


def without_units(rows: list[Row], units: dict[int, str]) -> list[Row]:
    """A cell with another unit keeps it, and so is refused as a number."""
    if not units:
        return rows
    return [
        (line, [_bare(cell, units[i]) if i in units else cell for i, cell in enumerate(cells)])
        for line, cells in rows
    ]


def _bare(cell: str, unit: str) -> str:
    found = WITH_UNIT.fullmatch(cell)
    return found[1] if found and found[2] == unit else cell


def named_with(name: str, unit: str) -> str:
    """The column's name, ending in the unit of its cells."""
    stem = re.sub(r"[ _(\[]+(s|secs?|seconds|ms|[uµμ]s|[uµμm]?V)[)\]]?$", "", name, flags=re.I)
    return f"{stem} ({unit})"
