"""The numbers of a long table. NumPy reads each plain stretch, and `Table` any other."""

import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from swrnet.errors import InputError
from swrnet.progress import progress
from swrnet.recordings.table_rows import MAX_LINE_CHARACTERS, ONE_COLUMN, Row, split_lines
from swrnet.recordings.tables import Table
from swrnet.recordings.text import decimal_mark, open_text

STRETCH_CHARACTERS = 2**20


def read_numbers(
    head: Table, columns: list[int], rest: Iterator[Row]
) -> tuple[np.ndarray, int | None]:
    """The values in `head` and below it, and the first line among them with only delimiters.

    `rest` are the rows below `head`. They are used for a workbook, which has no lines.
    """
    blocks, blank_lines = [_parse(head, columns)], list(head.blank_lines)
    last_line = head.rows[-1][0] if head.rows else 0
    if not head.delimiter:
        parts: Iterator[Table | tuple[np.ndarray, int]] = iter([head.with_rows(rest)])
    else:
        parts = _parts_below(head, columns, max([last_line, *blank_lines]))
    for part in progress(parts, "Reading text"):
        if isinstance(part, Table):
            blank_lines += part.blank_lines
            part = _parse(part, columns), part.rows[-1][0] if part.rows else last_line
        blocks.append(part[0])
        last_line = part[1]
    return np.concatenate(blocks), next((line for line in blank_lines if line < last_line), None)


def _parts_below(
    head: Table, columns: list[int], n_above: int
) -> Iterator[Table | tuple[np.ndarray, int]]:
    """A plain stretch as its values and its last line, and any other as a table."""
    decimal = decimal_mark(cell for _, cells in head.rows for cell in cells)
    for text in _stretches(head.path, n_above):
        n_lines = text.count("\n")
        if (values := _parse_plain(text, head, columns, decimal)) is not None:
            yield values, n_above + n_lines
        else:
            lines = (line.lstrip("\ufeff").rstrip("\x1a") for line in io.StringIO(text))
            yield head.with_rows(split_lines(lines, head.delimiter, head.path, n_above))
        n_above += n_lines


def _stretches(path: Path, n_above: int) -> Iterator[str]:
    """Whole lines, each with its line break."""
    with open_text(path) as file:
        for _ in islice(file, n_above):
            pass
        while text := file.read(STRETCH_CHARACTERS):
            ending = file.readline(MAX_LINE_CHARACTERS)
            if len(ending) == MAX_LINE_CHARACTERS:
                raise InputError(f"{path.name} has a line of over a million characters.")
            yield text + ending + ("" if (ending or text).endswith("\n") else "\n")


def _parse_plain(
    text: str, head: Table, columns: list[int], decimal: str | None
) -> np.ndarray | None:
    """None unless every line has the cells of the last row of `head`, with plain numbers."""
    if decimal == ",":
        if head.delimiter == "," or "." in text:
            return None
        text = text.replace(",", ".")
    if not text.strip() or not head.rows or text.count('"') % 2:
        return None
    width = len(head.rows[-1][1])
    if width < len(head.names):
        return None
    # A cell with a unit is kept as text for now. Of other text, a few letters will do.
    kinds = ["U40" if i in head.units else "f8" if i in columns else "U4" for i in range(width)]
    delimiter = {" ": None, ONE_COLUMN: "\t"}.get(head.delimiter, head.delimiter)
    rows = _load(text, kinds, delimiter)
    if was_filled := rows is None:
        rows = _load(_with_nan(text, delimiter), kinds, delimiter) if delimiter else None
    unnamed = range(len(head.names), width)
    if rows is None or not all(np.isin(rows[f"f{i}"], ["", "nan"]).all() for i in unnamed):
        return None
    try:
        values = np.column_stack([_numbers(rows[f"f{i}"], head.units.get(i)) for i in columns])
    except ValueError:
        return None
    has_blank_row = was_filled and np.isnan(values).all(axis=1).any()
    return None if has_blank_row else values


def _load(text: str, kinds: list[str], delimiter: str | None) -> np.ndarray | None:
    row = np.dtype([(f"f{i}", kind) for i, kind in enumerate(kinds)])
    try:
        return np.loadtxt(text.split("\n"), row, None, delimiter, ndmin=1, quotechar='"')
    except (ValueError, TypeError):
        return None


def _with_nan(text: str, delimiter: str) -> str:
    """In place of each empty cell."""
    text = f"\n{text}".replace(f"\n{delimiter}", f"\nnan{delimiter}")
    for _ in range(2):  # a match hides the one that overlaps it
        text = text.replace(delimiter * 2, f"{delimiter}nan{delimiter}")
    return text.replace(f"{delimiter}\n", f"{delimiter}nan\n")


def _numbers(cells: np.ndarray, unit: str | None) -> np.ndarray:
    if unit is None:
        return cells
    bare = re.sub(rf" ?{unit}$", "", "\n".join(cells.tolist()), flags=re.MULTILINE)
    return np.array(bare.split("\n"), dtype=np.float64)


def _parse(table: Table, columns: list[int]) -> np.ndarray:
    if table.rows and table.delimiter:
        usual = max(len(cells) for _, cells in table.rows[:5])
        for line, cells in table.rows:
            if len(cells) < min(usual, len(table.names)):
                raise InputError(
                    f"{table.path.name}, line {line}: {len(cells)} cells, where the other rows "
                    f"have {len(table.names)}. Correct or delete that row."
                )
    values = [table.numbers(i, missing=True) for i in columns]
    return np.array(values).reshape(len(columns), len(table)).T
