"""The labeller's channels, read once, to be labelled again with other bands and thresholds."""

import numpy as np

from swrnet.labelling.labeller import Labeller, Thresholds
from swrnet.labelling.labels import Labels, bridge
from swrnet.recordings.events import Events, Intervals
from swrnet.recordings.quality import find_bad_stretches
from swrnet.recordings.recording import Recording
from swrnet.recordings.resampling import read_decimated

HIGHEST_EDGE_PER_RATE = 0.45


class Relabeller:
    def __init__(self, recording: Recording, labels: Labels) -> None:
        self.labeller = labels.labeller
        lfp, self.rate_hz = read_decimated(recording, labels.channels)
        bad = find_bad_stretches(lfp, self.rate_hz).mask(self.rate_hz, len(lfp))
        self.lfp = bridge(lfp, bad)
        self.usable = Intervals(0, recording.duration_s) - labels.excluded
        self.baseline = self.usable.mask(self.rate_hz, len(lfp))

    def with_band(self, low_factor: float, high_factor: float) -> Labeller | None:
        """The labeller with its band's edges moved, or None if that leaves too narrow a band."""
        low_hz, high_hz = self.labeller.band_hz
        ceiling_hz = max(high_hz, HIGHEST_EDGE_PER_RATE * self.rate_hz)
        band_hz = [low_hz * low_factor, min(high_hz * high_factor, ceiling_hz)]
        if band_hz[1] - band_hz[0] < (high_hz - low_hz) / 3:
            return None
        return self.labeller.changed(band_hz=[float(f"{edge_hz:.4g}") for edge_hz in band_hz])

    def envelope(self, labeller: Labeller) -> np.ndarray:
        return labeller.envelope(self.lfp, self.rate_hz)

    def events(self, labeller: Labeller, envelope: np.ndarray, thresholds: Thresholds) -> Events:
        starts, stops = labeller.segments(envelope, thresholds, self.rate_hz)
        return Events(starts / self.rate_hz, (stops - 1) / self.rate_hz).within(self.usable)
