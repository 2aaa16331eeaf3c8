"""What the Open Ephys GUI writes beside a binary recording: its start time, and TTL edges."""

import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from swrnet.errors import InputError
from swrnet.recordings.recording import Recording
from swrnet.recordings.ttl import read_ttl_file, ttl_files

log = logging.getLogger(__name__)


class TtlLine(NamedTuple):
    """`source` is the processor that made it. Lines count from 1, as in the GUI."""

    source: str
    line: int
    rises_s: np.ndarray


def recording_start_unix_s(recording: Recording) -> float | None:
    """When Record was pressed, by the recording computer's clock."""
    if signal := _signal_file(recording):
        with suppress(OSError), (signal.parents[2] / "sync_messages.txt").open("rb") as file:
            found = re.search(rb"Software Time \(milliseconds[^)]*\): (\d{1,15})", file.read(4096))
            return int(found[1]) / 1000 if found else None
    return None


def ttl_lines(recording: Recording) -> Iterator[TtlLine]:
    """Only the binary format says which processor made an edge, and so when it went out."""
    for file in ttl_files(recording) if _signal_file(recording) else ():
        try:
            lines = read_ttl_file(file, recording)
        except InputError as error:
            log.warning("%s The audit goes on without it.", error)
            continue
        for line, high in lines.items():
            yield TtlLine(file.parts[-3].partition(".")[0], line, high.start_s)


def _signal_file(recording: Recording) -> Path | None:
    files = [file.absolute() for file in recording.files if file.name == "continuous.dat"]
    return files[0] if files and len(files[0].parents) > 2 else None
