"""One tolerant reader for every table that a user supplies: text with any delimiter, or xlsx."""

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from swrnet.errors import InputError
from swrnet.recordings.cell_units import find_cell_units, named_with, without_units
from swrnet.recordings.guards import check_file, listed, reading
from swrnet.recordings.table_rows import HEAD_ROWS, Row, read_rows, split_header
from swrnet.recordings.text import LEGACY_ENCODING, decimal_mark, encoding_of, to_number

log = logging.getLogger(__name__)

MAX_TABLE_BYTES = 200e6
MAX_COLUMNS = 16_384  # as in Excel


def simplified(name: str) -> str:
    """`Start time (s)` and `start_time_s` are one name."""
    return re.sub("[^a-z0-9]", "", re.sub("[µμ]", "u", name.lower()))


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as text. With no header, `names` are `column_0`, `column_1` and so on.

    `blank_lines` are the lines, left out of `rows`, that hold nothing but delimiters.
    `units` are those that a column had in its cells, as in `1.5 s`. Its name ends in it instead.
    """

    path: Path
    names: list[str]
    has_header: bool
    rows: list[Row]
    delimiter: str
    blank_lines: list[int]
    header: list[str] | None = None  # as the file has it
    units: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def with_rows(self, rows: Iterable[Row]) -> "Table":
        """The same columns over other rows of the file."""
        rows = list(rows)
        kept = [
            row for row in rows if any(row[1]) and row[1] != self.header and row[1][0][:2] != "# "
        ]
        _check_widths(kept, len(self.names), self.path)
        blank_lines = [line for line, cells in rows if not any(cells)]
        return replace(self, rows=without_units(kept, self.units), blank_lines=blank_lines)

    def find(self, *spellings: str) -> int | None:
        """The column with the first of these names, ignoring case, spaces and punctuation."""
        names = [simplified(name) for name in self.names]
        for spelling in map(simplified, spellings):
            if names.count(spelling) > 1:
                name = self.names[names.index(spelling)]
                raise InputError(f"{self.path.name} has several columns {name!r}. Keep one.")
            if spelling in names:
                return names.index(spelling)
        return None

    def column(self, *spellings: str, position: int, missing: bool = False) -> np.ndarray:
        """The numbers under one of these names, or at `position` if there is no header."""
        index = self.find(*spellings) if self.has_header else position
        if index is None or index >= len(self.names):
            raise InputError(
                f"{self.path.name} has no column {spellings[0]}. It has: {listed(self.names)}."
            )
        return self.numbers(index, missing)

    def text(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def numbers(self, index: int, missing: bool = False) -> np.ndarray:
        """A column as float64. With `missing`, empty and NaN cells are allowed, and give NaN."""
        cells = self.text(index)
        values = self._parse(cells)
        for (line, _), cell, value in zip(self.rows, cells, values, strict=True):
            if value is None or not (missing or np.isfinite(value)):
                raise InputError(
                    f"{self.path.name}, line {line}: {self.names[index]} "
                    f"{f'holds {cell!r:.40}' if cell else 'is empty'}, where a number should be. "
                    "Correct or delete that row."
                )
        return np.array(values, dtype=np.float64)

    def values(self, index: int) -> np.ndarray:
        """A column as integers or floats if all of it is numbers, and else as text."""
        cells = self.text(index)
        if all(re.fullmatch(r"0|-?[1-9][0-9]{0,14}", cell) for cell in cells):
            return np.array(cells, dtype=np.int64)
        if any(cells) and not any(re.fullmatch("0[0-9]+", cell) for cell in cells):
            try:
                return self.numbers(index, missing=True)
            except InputError:
                pass
        return np.array([re.sub(r"^'(?=\s*[=+@-])", "", cell) for cell in cells], dtype=str)

    def _parse(self, cells: list[str]) -> list[float | None]:
        with_comma = next((cell for cell in cells if "," in cell), None)
        if with_comma is None and not any("_" in cell for cell in cells):
            try:
                return [float(cell) for cell in cells]
            except ValueError:
                pass
        decimal = self._decimal_mark(cells, with_comma)
        return [to_number(cell, decimal) for cell in cells]

    def _decimal_mark(self, cells: list[str], with_comma: str | None) -> str:
        shown = decimal_mark(cells)
        if shown or with_comma is None or to_number(with_comma) is None:
            return shown or "."
        shown = decimal_mark(cell for _, row in self.rows for cell in row)
        if shown is None and self.delimiter != ";":
            raise InputError(
                f"{self.path.name}: the comma in {with_comma} may mark decimals or thousands. "
                "Save the numbers with a decimal point and no thousands separator."
            )
        return shown or ","


def read_table(path: str | Path, sheet: str | None = None) -> Table:
    """Read a table whatever its encoding, delimiter, decimal mark, title rows and blank rows."""
    check_file(Path(path), MAX_TABLE_BYTES, "a table")
    columns, rows = open_table(Path(path), sheet)
    table = columns.with_rows(rows)
    if table.delimiter and encoding_of(table.path) == LEGACY_ENCODING:
        log.warning(
            "%s is not UTF-8, so accents in its text may come out wrong. Numbers cannot.",
            table.path.name,
        )
    return table


def open_table(path: Path, sheet: str | None = None) -> tuple[Table, Iterator[Row]]:
    """A table with its columns and no rows yet, and the rows for its `with_rows`."""
    with reading(path, "a table"):
        rows, delimiter = read_rows(path, sheet)
        head = [_not_too_wide(row, path) for row in islice(rows, HEAD_ROWS)]
    filled = [row for row in head if any(row[1])]
    if not filled:
        raise InputError(f"{path.name} is empty.")
    units = find_cell_units(filled)
    header, first = split_header(without_units(filled, units))
    last_above = filled[first - 1][0] if first else 0
    names = [
        named_with(name, units[i]) if i in units else name
        for i, name in enumerate(_column_names(header, filled[first:]))
    ]
    body = chain((row for row in head if row[0] > last_above), rows)
    return Table(path, names, header is not None, [], delimiter, [], header, units), body


def _not_too_wide(row: Row, path: Path) -> Row:
    if len(row[1]) > MAX_COLUMNS:
        raise InputError(
            f"{path.name}, line {row[0]}: {len(row[1]):,} cells, and a table may have "
            f"{MAX_COLUMNS:,} columns. Save it with one row for each event or sample."
        )
    return row


def _width(cells: list[str]) -> int:
    return next((i + 1 for i in reversed(range(len(cells))) if cells[i]), 0)


def _column_names(header: list[str] | None, body: list[Row]) -> list[str]:
    widths = [_width(cells) for _, cells in body]
    if header is None:
        return [f"column_{i}" for i in range(max(widths))]
    if (
        widths
        and all(len(cells) == len(header) + 1 for _, cells in body)
        and widths[0] > len(header)
    ):
        labels = [cells[0] for _, cells in body]
        if labels == [str(i + 1) for i in range(len(body))]:
            return ["", *header]  # R leaves its row numbers unnamed
    return header[: max([_width(header), *widths])]


def _check_widths(rows: list[Row], n_columns: int, path: Path) -> None:
    for line, cells in rows:
        if len(cells) > n_columns and any(cells[n_columns:]):
            raise InputError(
                f"{path.name}, line {line}: {_width(cells)} cells, but the table has {n_columns} "
                "columns. Name every column. With decimal commas, separate cells by semicolons."
            )
