"""Which of the stretches that pass a threshold are artefacts, and how far each one reaches.

The limits lie just beyond what the ripples of three real rats do. Those carry spikes, which raise
the frequencies above the band up to 30-fold, so a rise there is not enough to mark an artefact.
"""

from functools import cached_property

import numpy as np

from swrnet.events.events import Events
from swrnet.labelling.envelope import EnvelopeSettings
from swrnet.labelling.likeness import Likenesses
from swrnet.labelling.shapes import Shape, Shapes
from swrnet.labelling.stretches import ripple_band_hz
from swrnet.labelling.traces import Traces
from swrnet.recordings.intervals import Intervals, true_runs
from swrnet.recordings.recording import Recording

SATURATION, TRANSIENT = "saturation", "step or sharp transient"
SHARED, BROADBAND = "burst alike on all channels", "broadband burst"

MIN_RAIL_SAMPLES = 4
MAX_RIPPLE_UV = 2000.0
# Values of `Likeness.difference`.
SAME, ALIKE, LOCAL = 0.035, 0.2, 0.12
MIN_LOCAL_EVENTS, MIN_SITES = 5, 4
MAX_RINGING_CYCLES = 20
# Beside an artefact, what is this much smaller is its ringing, and is not counted again.
RINGING_SHARE = 0.2


class Screen:
    """Judges stretches of `traces`, and compares the channels `among` of their `recording`.

    All that it learns comes from `baseline`.
    """

    def __init__(
        self,
        recording: Recording,
        among: list[int],
        traces: Traces,
        settings: EnvelopeSettings,
        baseline: Intervals,
    ) -> None:
        self.traces, self.settings, self.baseline = traces, settings, baseline
        # Slower events are sharp and widespread by nature. Only saturation counts among them.
        band_hz = ripple_band_hz(settings.band_hz)
        self.for_ripples = band_hz is not None
        if band_hz is not None:
            self.shapes = Shapes(traces, band_hz, baseline)
            self.likenesses = Likenesses(recording, among, band_hz, baseline)
        self._n_local = 0

    def reasons(self, stretches: Events) -> np.ndarray:
        """Why each is an artefact, or "". They have the columns `peak_s`, `peak_uv`, `column`
        (of the traces) and `level` (the background then, over the usual one).
        """
        found = {SATURATION: self._saturated(stretches)}
        if self.for_ripples and len(stretches):
            peak_s, column, level = (stretches.columns[k] for k in ("peak_s", "column", "level"))
            shape = self.shapes.measure(peak_s, column, level)
            too_large = (stretches.columns["peak_uv"] > MAX_RIPPLE_UV) & (shape.rise > 80)
            found[TRANSIENT] = _transient(shape) | too_large
            found[SHARED] = self._shared(stretches, shape, found[TRANSIENT])
            found[BROADBAND] = _broadband(shape)
        return np.select(list(found.values()), list(found), "")

    def _shared(self, stretches: Events, shape: Shape, transient: np.ndarray) -> np.ndarray:
        """Ripples on a few close wires are alike too. So a burst must also be broadband, unless
        other events show that ripples do differ between the channels of this recording.
        """
        if self.likenesses.n_sites < 2:
            return np.zeros(len(stretches), bool)
        peak_s = stretches.columns["peak_s"]
        likeness = self.likenesses.measure(peak_s, stretches.columns["level"])
        broad = (shape.flatness > 0.45) & (shape.rise_above > 4) & (shape.rise > 4)
        local = (likeness.least_difference > LOCAL) & ~broad & ~transient
        self._n_local += int((local & self.baseline.contains(peak_s)).sum())
        telling = self._n_local >= MIN_LOCAL_EVENTS and self.likenesses.n_sites >= MIN_SITES
        same = telling & (likeness.difference < SAME) & (shape.rise > 5)
        return np.asarray(same | (broad & (likeness.most_difference < ALIKE)))

    def _saturated(self, stretches: Events) -> np.ndarray:
        """Held at the highest or lowest value that its channel takes."""
        found = np.zeros(len(stretches), bool)
        edges = np.rint(np.c_[stretches.start_s, stretches.stop_s] * self.traces.rate_hz)
        for index, (first, last) in enumerate(edges.astype(int).tolist()):
            column = stretches.columns["column"][index]
            samples = self.traces.lfp[max(0, first - MIN_RAIL_SAMPLES) : last + 1, column]
            held = samples[1:] == samples[:-1]
            if held.sum() >= MIN_RAIL_SAMPLES - 1:
                lowest, highest = self._rails[:, column]
                at_rail = (samples[1:] <= lowest) | (samples[1:] >= highest)
                starts, stops = true_runs(held & at_rail)
                long = (stops - starts).max(initial=0) >= MIN_RAIL_SAMPLES - 1
                # Where many other samples repeat too, the signal is merely coarse.
                found[index] = long and (held & ~at_rail).mean() < 0.25
        return found

    @cached_property
    def _rails(self) -> np.ndarray:
        lfp, inside = self.traces.lfp, self.traces.mask(self.baseline)[:, None]
        return np.array(
            [lfp.min(0, where=inside, initial=np.inf), lfp.max(0, where=inside, initial=-np.inf)]
        )

    def reach(self, artefacts: Events) -> Intervals:
        """Each with the time until the filter's ringing has sunk to the background.

        They have the column `rise`: the envelope's peak over that background.
        """
        rate_hz, peak_s = self.traces.rate_hz, artefacts.columns["peak_s"]
        ringing_s = np.searchsorted(-self._ringing, -1 / artefacts.columns["rise"]) / rate_hz
        # The sharpest edge of a long artefact may lie at either end.
        half_s = np.maximum(artefacts.duration_s / 2 - ringing_s, 0)
        start_s = np.minimum(artefacts.start_s - np.minimum(half_s, ringing_s), peak_s - ringing_s)
        stop_s = np.maximum(artefacts.stop_s + np.minimum(half_s, ringing_s), peak_s + ringing_s)
        return Intervals(start_s, stop_s).widened(1 / rate_hz, 1 / rate_hz)

    @cached_property
    def _ringing(self) -> np.ndarray:
        """By samples from an impulse, the most that its envelope still reaches, over its peak."""
        length = int(MAX_RINGING_CYCLES * self.traces.rate_hz / self.settings.band_hz[0])
        impulse = np.eye(8 * length, 1)
        envelope = self.settings.circular_envelope(impulse, self.traces.rate_hz)[:length, 0]
        return np.asarray(np.maximum.accumulate(envelope[::-1])[::-1] / envelope.max())


def _transient(shape: Shape) -> np.ndarray:
    slow = (shape.rise_below > 6.5) & (shape.rise_below > 0.55 * shape.rise)
    sharp = shape.rise_above > 0.4 * shape.rise
    brief = (
        (shape.brevity > 0.87) & (shape.rise > 9) & (sharp | (shape.rise_below > shape.rise / 4))
    )
    abrupt = (shape.rise_above > 26) & ((shape.abruptness > 0.75) | (shape.jump > 11.5))
    jumps = (shape.rise_above > 8) & (shape.jump > 19)
    return np.asarray(slow | brief | (sharp & (abrupt | jumps)))


def _broadband(shape: Shape) -> np.ndarray:
    loud = (shape.rise_above > 50) & (shape.flatness > 0.3)
    return np.asarray(loud | ((shape.rise_above > 8) & (shape.flatness > 0.85) & (shape.rise > 8)))


def without_ringing(artefacts: Events, reach: Intervals) -> Events:
    groups = np.searchsorted(reach.start_s, artefacts.start_s, "right") - 1
    largest = np.zeros(len(reach))
    np.maximum.at(largest, groups, artefacts.columns["rise"])
    return artefacts[artefacts.columns["rise"] >= RINGING_SHARE * largest[groups]]


def count_reasons(artefacts: Events) -> str:
    reasons, counts = np.unique(artefacts.columns["reason"], return_counts=True)
    kinds = "; ".join(f"{reason}: {count}" for reason, count in zip(reasons, counts, strict=True))
    return f"{len(artefacts)} artefact{'s' * (len(artefacts) != 1)} ({kinds})"


def describe_artefacts(artefacts: Events, lost_s: float) -> str:
    return (
        f"Left out {count_reasons(artefacts)}, which costs {lost_s:.1f} s. "
        "`swrnet review` shows them, and labels.artefacts=keep keeps them."
    )
