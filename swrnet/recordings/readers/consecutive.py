"""One session that the acquisition system spread over several files."""

from bisect import bisect_left, bisect_right
from dataclasses import replace
from itertools import pairwise

import numpy as np

from swrnet.errors import InputError
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.readers.lazy import Lazy
from swrnet.recordings.recording import Recording


def concatenated(parts: list[Recording], name: str) -> Recording:
    """Each part lies at its own time, so a file that is missing becomes a gap."""
    first, rate_hz = parts[0], parts[0].rate_hz
    for before, part in pairwise(parts):
        follows = part.clock_start_s > before.clock_start_s + before.duration_s - 0.5 / rate_hz
        if not follows or (part.rate_hz, part.channel_names) != (rate_hz, first.channel_names):
            raise InputError(
                f"{part.name} does not continue {before.name}, so {name} holds several "
                "recordings. Give one file as data.path, or put each recording in its own folder."
            )
    starts = [round((part.clock_start_s - first.clock_start_s) * rate_hz) for part in parts]
    stops = [at + part.n_samples for at, part in zip(starts, parts, strict=True)]

    def fetch(start: int, stop: int, columns: list[int]) -> np.ndarray:
        block = np.full((stop - start, len(columns)), np.nan, dtype=np.float32)
        for i in range(bisect_right(stops, start), bisect_left(starts, stop)):
            a, b = max(start, starts[i]), min(stop, stops[i])
            block[a - start : b - start] = parts[i].raw[a - starts[i] : b - starts[i], columns]
        return block

    spans = [(a, b - 1) for a, b in zip(stops, starts[1:], strict=False) if a < b]
    gaps = Intervals(*(np.reshape(spans, (-1, 2)).T / rate_hz))
    for at, part in zip(starts, parts, strict=True):
        gaps = gaps | Intervals(part.gaps.start_s + at / rate_hz, part.gaps.stop_s + at / rate_hz)
    files = tuple(file for part in parts for file in part.files)
    raw = Lazy((stops[-1], first.n_channels), fetch)
    return replace(first, raw=raw, name=name, files=files, gaps=gaps)
