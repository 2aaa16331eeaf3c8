"""Text for the terminal."""

import re


def printable(text: str) -> str:
    """So that a name from a file cannot steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def aligned(rows: dict[str, str]) -> str:
    width = max(map(len, rows))
    return "\n".join(f"{key:{width}}  {printable(value)}" for key, value in rows.items())
