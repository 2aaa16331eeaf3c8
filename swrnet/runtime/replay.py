"""A detector run over a whole recording, as on a rig."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from swrnet.errors import InputError
from swrnet.progress import progress
from swrnet.recordings.recording import BLOCK_VALUES, Recording
from swrnet.runtime.streaming import StreamingDetector, StreamingResult
from swrnet.runtime.trigger import Decision

log = logging.getLogger(__name__)

MAX_BLOCK_S = 60.0


def read_columns(recording: Recording, columns: list[int], start: int, stop: int) -> np.ndarray:
    """A block with `columns` in their own places. The others are neither read nor set."""
    lfp = recording.read(start, stop, columns)
    block = np.empty((len(lfp), max(columns) + 1), dtype=np.float32, order="F")
    block[:, columns] = lfp
    return block


def check_columns(recording: Recording, columns: Sequence[int]) -> list[int]:
    if max(columns) >= recording.n_channels:
        raise InputError(
            f"Too few channels: channel {max(columns)} is needed, but {recording.name} has "
            f"channels 0 to {recording.n_channels - 1}. Remap the model's with data.channels=[...]."
        )
    return list(columns)


def replay(detector: StreamingDetector, recording: Recording) -> Iterator[StreamingResult]:
    columns = check_columns(recording, detector.columns)
    length = min(BLOCK_VALUES // (max(columns) + 1), round(MAX_BLOCK_S * recording.rate_hz))
    for start in progress(range(0, recording.n_samples, length), "Detecting"):
        yield detector.process(read_columns(recording, columns, start, start + length))
    if detector.n_bad_samples:
        log.warning(
            "%d samples were missing, saturated or jumped. Each is followed by a warm-up.",
            detector.n_bad_samples,
        )


def stimuli(decisions: Sequence[Decision]) -> list[Decision]:
    """Offline nothing is delivered, so a sham counts as the trigger that it stands for."""
    return [each for each in decisions if each.status in ("trigger", "sham")]


def describe_controls(decisions: Sequence[Decision]) -> str:
    """Such as " (3 vetoed, 1 capped)", or nothing."""
    counts = Counter(each.status for each in decisions)
    notes = [f"{counts[status]} more {status}" for status in ("vetoed", "capped") if counts[status]]
    notes = ["all sham", *notes] if counts["sham"] else notes
    return f" ({', '.join(notes)})" if notes else ""
