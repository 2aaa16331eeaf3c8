"""Quick measures of a recording, from short pieces spread over it."""

import hashlib
from collections.abc import Iterator

import numpy as np

from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording
from swrnet.runtime.front_end import ABSURD_UV

N_PIECES, PIECE_S = 40, 0.25
GLITCH_SHARE = 0.001


def channel_sd_uv(recording: Recording, channels: list[int], spans: Intervals) -> list[float]:
    """Each channel's SD within `spans`. Rare glitches are clipped, so that they cannot hide."""
    lfp = np.concatenate([np.empty((0, len(channels))), *_pieces(recording, channels, spans)])
    return [_clipped_sd(column[np.abs(column) < ABSURD_UV]) for column in lfp.T]


def _clipped_sd(samples: np.ndarray) -> float:
    if len(samples) == 0:
        return 0.0
    low, high = np.quantile(samples, [GLITCH_SHARE, 1 - GLITCH_SHARE])
    return float(np.clip(samples, low, high).std())


def quick_digest(recording: Recording) -> str:
    """Tells recordings apart, and most versions of one, without reading all of it."""
    shape = [recording.rate_hz, recording.n_samples, recording.n_channels]
    state = hashlib.sha256(repr([*shape, recording.skipped_channels]).encode())
    for piece in _pieces(recording, None, Intervals(0, recording.duration_s), piece_s=0.02):
        state.update(np.ascontiguousarray(piece).data)
    return state.hexdigest()[:24]


def _pieces(
    recording: Recording, channels: list[int] | None, spans: Intervals, piece_s: float = PIECE_S
) -> Iterator[np.ndarray]:
    length = max(16, round(piece_s * recording.rate_hz))
    ranges = [
        (first, min(first + length, stop))
        for start, stop in spans.sample_ranges(recording.rate_hz, recording.n_samples)
        for first in range(start, stop, length)
    ]
    for index in np.linspace(0, len(ranges) - 1, min(len(ranges), N_PIECES)).astype(int):
        yield recording.read(*ranges[index], channels)
