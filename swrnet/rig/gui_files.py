"""What the Open Ephys GUI writes beside a binary recording: its start time, and TTL edges."""

import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from swrnet.recordings.recording import Recording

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
    """Those of the recording's own stream, since other streams count other samples."""
    if (signal := _signal_file(recording)) is None:
        return
    stream = signal.parent.name.partition(".")[2]
    for folder in sorted((signal.parents[2] / "events").glob("*/TTL*")):
        source, _, its_stream = folder.parent.name.partition(".")
        if its_stream != stream or not (folder / "states.npy").exists():
            continue
        try:
            states, samples = (
                np.load(folder / name, allow_pickle=False).astype(np.int64).reshape(-1)
                for name in ("states.npy", "sample_numbers.npy")
            )
        except (OSError, ValueError, EOFError, TypeError, MemoryError):
            log.warning("The TTL events of %s are damaged, and are left out.", source)
            continue
        times_s = samples[: len(states)] / recording.rate_hz - recording.clock_start_s
        for line in np.unique(states[states > 0]).tolist():
            yield TtlLine(source, line, np.sort(times_s[states[: len(times_s)] == line]))


def _signal_file(recording: Recording) -> Path | None:
    files = [file.absolute() for file in recording.files if file.name == "continuous.dat"]
    return files[0] if files and len(files[0].parents) > 2 else None
