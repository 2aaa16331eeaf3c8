"""Whole channels in memory, ready for zero-phase filters."""

from typing import NamedTuple

import numpy as np

from swrnet.errors import InputError
from swrnet.labelling.gaps import Bridging
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.quality import find_bad_stretches
from swrnet.recordings.recording import Recording
from swrnet.recordings.resampling import default_division, read_decimated

MAX_BYTES = 8e9
# Filters ring for about this long beside a gap or an artefact, in cycles of the band's low edge.
EDGE_CYCLES = 10


class Traces(NamedTuple):
    """Finite `(time, channel)` samples. Those in `bad` were missing or flat, and are bridged."""

    lfp: np.ndarray
    rate_hz: float
    bad: Intervals
    n_short_gaps: int = 0  # these were bridged too, and count as sound

    def mask(self, spans: Intervals) -> np.ndarray:
        return spans.mask(self.rate_hz, len(self.lfp))


def check_size(recording: Recording, n_traces: int) -> None:
    n_bytes = 4 * n_traces * recording.n_samples / default_division(recording.rate_hz)
    if n_bytes > MAX_BYTES:
        raise InputError(
            f"Labelling these channels of {recording.name} would take {n_bytes / 1e9:.0f} GB, and "
            f"the limit is {MAX_BYTES / 1e9:.0f} GB. Name fewer in labels.channels."
        )


def read_traces(recording: Recording, channels: list[int], key: str) -> Traces:
    """`key` is the config key that named the channels."""
    bridging = Bridging.of(recording)
    lfp, rate_hz = read_decimated(bridging, recording.check_channels(channels, key))
    bad = find_bad_stretches(lfp, rate_hz)
    mask = bad.mask(rate_hz, len(lfp))
    if mask.all():
        raise InputError(f"Channels {channels} hold no usable signal. Set another {key}.")
    return Traces(bridge(lfp, mask), rate_hz, bad, len(bridging.short_gaps))


def bridge(lfp: np.ndarray, bad: np.ndarray) -> np.ndarray:
    """Replace bad samples, in place, by straight lines, which leave a band-pass filter quiet."""
    if bad.any():
        missing, good = np.flatnonzero(bad), np.flatnonzero(~bad)
        for column in lfp.T:
            column[missing] = np.interp(missing, good, column[good])
    return lfp
