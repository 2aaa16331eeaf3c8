"""When a recording's TTL lines were high, in seconds from its first sample."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from swrnet.errors import InputError
from swrnet.recordings.guards import reading
from swrnet.recordings.intervals import Intervals, true_runs
from swrnet.recordings.recording import Recording

BLOCK_SAMPLES = 2**22
LEGACY_HEADER_BYTES, LEGACY_TTL = 1024, 3
LEGACY_EVENT = np.dtype(
    [
        *[("sample", "<i8"), ("place", "<i2"), ("kind", "u1"), ("processor", "u1")],
        *[("high", "u1"), ("line", "u1"), ("recording", "<u2")],
    ]
)

Lines = dict[int, Intervals]


def ttl_files(recording: Recording) -> list[Path]:
    """Those beside it that hold TTL lines: of Open Ephys, binary or legacy, or of Intan."""
    if not recording.files:
        return []
    signal = recording.files[0].absolute()
    folder = signal.parent
    if signal.name == "continuous.dat":
        every = sorted(folder.parent.parent.glob("events/*/TTL*/*states.npy"))
        # Each stream counts its own samples. Its name follows that of the processor.
        stream = folder.name.partition(".")[2]
        return [file for file in every if file.parts[-3].partition(".")[2] == stream]
    if signal.suffix == ".continuous":
        experiment = _experiment(signal)
        files = sorted(folder.glob("*.events"))
        return [f for f in files if "messages" not in f.name and _experiment(f) == experiment]
    if (folder / "info.rhd").is_file() or (folder / "info.rhs").is_file():
        return [*folder.glob("digitalin.dat"), *sorted(folder.glob("board-DI*IN-*.dat"))]
    return []


def _experiment(path: Path) -> str:
    """After the first, its number ends each name, as in 100_CH1_2 and all_channels_2."""
    last = path.stem.rpartition("_")[2]
    return last if last.isdigit() and path.stem.count("_") > (path.suffix != ".events") else ""


def read_ttl_lines(recording: Recording) -> Lines:
    """The lines that ever go high. Open Ephys counts them from 1, as its GUI does. Intan's are
    the bits of `digitalin.dat`, from 0, or the numbers in the names of its files.
    """
    pulses: dict[int, list[tuple[float, float]]] = {}
    for file in ttl_files(recording):
        for line, high in read_ttl_file(file, recording).items():
            pulses.setdefault(line, []).extend(high)
    return {line: Intervals(*np.transpose(own)) for line, own in sorted(pulses.items()) if own}


def read_ttl_file(file: Path, recording: Recording) -> Lines:
    """The lines in one of `ttl_files(recording)`."""
    read = {".npy": _binary, ".events": _legacy, ".dat": _intan}[file.suffix]
    with reading(file, "TTL events"):
        return read(file, recording)


def _binary(file: Path, recording: Recording) -> Lines:
    """A state is a line's number, negative as it falls. GUI 0.6 renamed the files."""
    states = np.load(file, allow_pickle=False).ravel().astype(int)
    numbers = file.with_name("sample_numbers.npy")
    samples = np.load(numbers if numbers.is_file() else file.with_name("timestamps.npy")).ravel()
    count = min(len(states), len(samples))
    times_s = samples[:count] / recording.rate_hz - recording.clock_start_s
    return _paired(times_s, np.abs(states[:count]), states[:count] > 0)


def _legacy(file: Path, recording: Recording) -> Lines:
    count = max(0, file.stat().st_size - LEGACY_HEADER_BYTES) // LEGACY_EVENT.itemsize
    events = np.fromfile(file, LEGACY_EVENT, count, offset=LEGACY_HEADER_BYTES)
    events = events[events["kind"] == LEGACY_TTL]
    times_s = events["sample"] / recording.rate_hz - recording.clock_start_s
    return _paired(times_s, events["line"].astype(int) + 1, events["high"] > 0)


def _paired(times_s: np.ndarray, lines: np.ndarray, rising: np.ndarray) -> Lines:
    """A rise that no fall follows is taken for a moment."""
    paired = {}
    for line in np.unique(lines).tolist():
        own_s, up = times_s[lines == line], rising[lines == line]
        stops_s = np.where(np.r_[up[1:], True], own_s, np.r_[own_s[1:], 0])
        paired[line] = Intervals(own_s[up], stops_s[up])
    return paired


def _intan(file: Path, recording: Recording) -> Lines:
    """One word for each sample, at the amplifier's rate."""
    n_words = file.stat().st_size // 2
    if abs(n_words - recording.n_samples) > 0.001 * recording.n_samples:
        raise InputError(
            f"{file.name} has {n_words:,} samples and {recording.name} has "
            f"{recording.n_samples:,}, so their clocks differ. Give the times in a file instead."
        )
    words = np.memmap(file, "<u2", "r", shape=(n_words,))
    blocks = [words[start : start + BLOCK_SAMPLES] for start in range(0, n_words, BLOCK_SAMPLES)]
    if file.name != "digitalin.dat":
        line = int(file.stem.rpartition("-")[2])
        return {line: _high((block > 0 for block in blocks), recording.rate_hz)}
    used = int(np.bitwise_or.reduce(words))
    bits = [bit for bit in range(16) if used >> bit & 1]
    return {bit: _high((b >> bit & 1 > 0 for b in blocks), recording.rate_hz) for bit in bits}


def read_pulses(recording: Recording, channel: int) -> Intervals:
    """Where a channel that records a TTL line lies on the rarer side of its mid level."""
    lowest, highest = np.inf, -np.inf
    for block in recording.blocks([channel], "Reading the TTL line"):
        lowest = np.fmin(lowest, np.fmin.reduce(block, axis=None))
        highest = np.fmax(highest, np.fmax.reduce(block, axis=None))
    middle, rate_hz = (lowest + highest) / 2, recording.rate_hz
    blocks = recording.blocks([channel], "Finding pulses")
    high = _high((block[:, 0] > middle for block in blocks), rate_hz)
    whole = Intervals(0, recording.duration_s)
    return high if high.total_s < whole.total_s / 2 else whole - high.widened(0, 1 / rate_hz)


def _high(masks: Iterable[np.ndarray], rate_hz: float) -> Intervals:
    """From the consecutive blocks of one mask."""
    runs, first = [], 0
    for mask in masks:
        runs.append(np.array(true_runs(mask)) + first)
        first += len(mask)
    starts, stops = np.hstack(runs)
    joined = Intervals(starts, stops).merged()
    return Intervals(joined.start_s / rate_hz, (joined.stop_s - 1) / rate_hz)
