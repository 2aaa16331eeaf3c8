"""Text and numbers as people's programs save them."""

import codecs
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from swrnet.errors import InputError
from swrnet.recordings.guards import NotUnderstood

HEAD_BYTES = 2**20
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
LEGACY_ENCODING = "cp1252"
MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
WITH_UNIT = re.compile(r"([+-]?[\d.,]+(?:[eE][+-]?\d+)?) ?(s|secs?|seconds|ms|[uµμ]s|[uµμm]?V)")

_GROUPED = r"[1-9]\d{{0,2}}(?:[{marks}]\d{{3}})+"
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|{_GROUPED.format(marks=marks)})(?:[{decimal}]\d+|\.)?|[{decimal}]\d+)"
        r"(?:[eE][+-]?\d+)?|[+-]?(?i:inf|infinity)",
        re.ASCII,
    )
    for decimal, marks in {".": ", '", ",": ". '"}.items()
}
_PLAIN = str.maketrans("\u2212\u00a0\u202f\u2009\u2019", "-   '")


def encoding_of(path: Path) -> str:
    """By the byte-order mark, or else by what the start of the file decodes as."""
    if not path.is_file():
        raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}.")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    if even or odd:
        raise NotUnderstood(f"{path.name} is not a text file: it holds binary data.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return LEGACY_ENCODING
    return "utf-8"


def open_text(path: Path) -> TextIO:
    """Code pages agree on digits, so a wrong guess of one can change only free text."""
    return path.open(encoding=encoding_of(path), errors="replace")


def to_number(cell: str, decimal: str = ".") -> float | None:
    """NaN for a missing value, and None for text."""
    if cell.lower() in MISSING:
        return math.nan
    cell = cell if cell.isascii() else cell.translate(_PLAIN)
    if not _NUMBER[decimal].fullmatch(cell):
        return None
    return float(re.sub("[, ']" if decimal == "." else "[. ']", "", cell).replace(",", "."))


def is_number(cell: str) -> bool:
    return cell.lower() not in MISSING and any(to_number(cell, mark) is not None for mark in ".,")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark shown by the first cell that can be read only one way, as 1,5 can and 1,500 not."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in ".," if to_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None
