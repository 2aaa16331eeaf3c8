"""Commands that we print, quoted so that they can be pasted whatever a path holds."""

import os
import re
import shlex
from collections.abc import Iterable

# cmd.exe and PowerShell both take these as they are.
PLAIN_ON_WINDOWS = re.compile(r"[\w=:.\\/+-]+")


def command_line(words: Iterable[object], windows: bool = os.name == "nt") -> str:
    """The line that gives a program exactly `words`, in this machine's shell."""
    return " ".join(map(_for_windows if windows else shlex.quote, map(str, words)))


def _for_windows(word: str) -> str:
    """For both cmd.exe and PowerShell, wherever one spelling serves both."""
    if PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    if re.search(r"[$`“”„]|%.+%", word):
        # Each shell expands some of these inside double quotes. Only PowerShell, which Windows
        # opens by default, has quotes that keep them all.
        return "'" + re.sub("(['\u2018-\u201b])", r"\1\1", word) + "'"
    # Backslashes before a quote would escape it.
    return '"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", word) + '"'
