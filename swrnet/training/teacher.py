"""The labeller that labels augmented windows again, and how true it is to the labels."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swrnet.data.prepared import Prepared, condition
from swrnet.labelling.labeller import Labeller, Thresholds
from swrnet.labelling.presets import preset
from swrnet.recordings.intervals import Intervals
from swrnet.scoring.matching import event_agreement
from swrnet.training.search import finest_peak

# Agreement with the user's events, in which are found and in their edges, that counts as the same.
FAITHFUL_F1 = 0.96
FAITHFUL_OVERLAP = 0.93
# Scales of a labeller's thresholds, tried against the user's events.
LEVELS = np.exp(np.linspace(-0.7, 0.7, 141))
MAX_CHANNELS = 32


@dataclass(frozen=True, eq=False)
class Teacher:
    """`lfp` is the labeller's channels at the model's rate, and `envelope` is theirs outside
    the test part. `faithful` says that the labeller gives the recording's labels.
    """

    labeller: Labeller
    thresholds: Thresholds
    channels: list[int]
    lfp: np.ndarray
    envelope: np.ndarray
    faithful: bool

    def relative(self, envelope: np.ndarray) -> np.ndarray:
        """An envelope over the high threshold; of several traces, the largest."""
        return np.asarray((envelope / np.maximum(self.thresholds.high_uv, 1e-9)).max(axis=-1))


def find_teacher(prepared: Prepared) -> Teacher:
    """The recording's own labeller; for the user's events, the nearest on the training part."""
    labels = prepared.labels
    if labels.thresholds is not None:
        lfp, envelope = _traces(prepared, labels.labeller, labels.channels)
        thresholds = Thresholds(*(prepared.gain * level for level in labels.thresholds))
        return Teacher(labels.labeller, thresholds, labels.channels, lfp, envelope, True)
    fits = [_fit(prepared, labeller, channels) for labeller, channels in _candidates(prepared)]
    return max(fits, key=lambda fit: fit[0])[1]


def _candidates(prepared: Prepared) -> Iterator[tuple[Labeller, list[int]]]:
    own = prepared.labels.labeller
    yield own, prepared.labels.channels
    consensus = preset("consensus")
    similar = consensus.band_hz[0] < own.band_hz[1] and own.band_hz[0] < consensus.band_hz[1]
    if similar and consensus.band_hz[1] < prepared.rate_hz / 2:
        yield consensus, prepared.channels[:MAX_CHANNELS]


def _fit(prepared: Prepared, labeller: Labeller, channels: list[int]) -> tuple[float, Teacher]:
    lfp, envelope = _traces(prepared, labeller, channels)
    split, rate_hz = prepared.split, prepared.rate_hz
    usual = labeller.thresholds(envelope[split.development.mask(rate_hz, len(lfp))])

    def match(level: float, spans: Intervals) -> tuple[float, float]:
        thresholds = Thresholds(*(level * threshold for threshold in usual))
        starts, stops = labeller.segments(envelope, thresholds, rate_hz)
        found = Intervals(starts / rate_hz, (stops - 1) / rate_hz) & spans
        return _agreement(found, prepared.labels.events & spans)

    best = finest_peak(lambda index: sum(match(LEVELS[index], split.train)), len(LEVELS), 7)
    level = LEVELS[best]
    fit = sum(match(level, split.train))
    f1, overlap = match(level, split.development)
    faithful = f1 >= FAITHFUL_F1 and overlap >= FAITHFUL_OVERLAP
    thresholds = Thresholds(*(level * threshold for threshold in usual))
    return fit, Teacher(labeller, thresholds, channels, lfp, envelope, faithful)


def _agreement(found: Intervals, given: Intervals) -> tuple[float, float]:
    """F1 by events, and the share of their time that both have."""
    return event_agreement(found, given), (found & given).total_s / max(
        (found | given).total_s, 1e-9
    )


def _traces(
    prepared: Prepared, labeller: Labeller, channels: list[int]
) -> tuple[np.ndarray, np.ndarray]:
    if set(channels) <= set(prepared.channels):
        lfp = prepared.lfp[:, [prepared.channels.index(channel) for channel in channels]]
    else:
        lfp = condition(prepared.recording, channels, prepared.rate_hz)["lfp"] * np.float32(
            prepared.gain
        )
    pieces = {
        span: labeller.envelope(lfp[slice(*span)], prepared.rate_hz)
        for span in prepared.split.development.sample_ranges(prepared.rate_hz, len(lfp))
        if span[1] - span[0] > 1
    }
    envelope = np.zeros((len(lfp), next(iter(pieces.values())).shape[1]), np.float32)
    for span, piece in pieces.items():
        envelope[slice(*span)] = piece
    return lfp, envelope
