"""The labeller's channels, read once, to be labelled again with other bands and thresholds."""

import numpy as np

from swrnet.events.events import Events
from swrnet.labelling.exclusion import baseline_spans
from swrnet.labelling.labeller import Labeller, Thresholds
from swrnet.labelling.labels import Labels
from swrnet.labelling.level import RunningLevel
from swrnet.labelling.settings import LabelSettings
from swrnet.labelling.traces import read_traces
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording

HIGHEST_EDGE_PER_RATE = 0.45


class Relabeller:
    """It applies no rule about sharp waves."""

    def __init__(self, recording: Recording, labels: Labels) -> None:
        self.labeller = LabelSettings.parse(dict(labels.labeller))
        self.traces = read_traces(recording, labels.channels, "labels.channels")
        self.rate_hz = self.traces.rate_hz
        whole = Intervals(0, recording.duration_s)
        self.usable = whole - labels.excluded
        self.baseline = self.traces.mask(baseline_spans(self.labeller, whole, labels.excluded))

    def with_band(self, low_factor: float, high_factor: float) -> Labeller | None:
        """The labeller with its band's edges moved, or None if that leaves too narrow a band."""
        low_hz, high_hz = self.labeller.band_hz
        ceiling_hz = max(high_hz, HIGHEST_EDGE_PER_RATE * self.rate_hz)
        band_hz = [round(low_hz * low_factor, 1), min(round(high_hz * high_factor, 1), ceiling_hz)]
        if band_hz[0] == 0 or band_hz[1] - band_hz[0] < (high_hz - low_hz) / 3:
            return None
        return self.labeller.changed(band_hz=band_hz)

    def envelope(self, labeller: Labeller) -> np.ndarray:
        envelope, running_s = (
            labeller.envelope(self.traces.lfp, self.rate_hz),
            self.labeller.running_s,
        )
        if running_s is None:
            return envelope
        level = RunningLevel(envelope, self.rate_hz, labeller.band_hz[0], self.usable, self.usable)
        return level.levelled(running_s)

    def events(self, labeller: Labeller, envelope: np.ndarray, thresholds: Thresholds) -> Events:
        starts, stops = labeller.segments(envelope, thresholds, self.rate_hz)
        return Events(starts / self.rate_hz, (stops - 1) / self.rate_hz).within(self.usable)
