"""What is put to the vote."""

import numpy as np

from swrnet.events.events import Events
from swrnet.labelling.labeller import Thresholds
from swrnet.labelling.labels import Labels
from swrnet.labelling.relabelling import Relabeller
from swrnet.progress import progress
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording
from swrnet.review.votes import Offer, Span, as_intervals, as_spans, keep_apart

N_LEVELS = 4
BROAD_BAND_FACTORS = (0.8, 1.25)
DEFAULT_CYCLES = 4


def lax_candidates(recording: Recording, labels: Labels, strictness: float) -> Offer:
    """The labeller's events, and all that it finds as its thresholds come down to `strictness`
    times their height above the median, in its own band and then in a broader one.

    An event keeps the edges from the strictest pass that finds it, so bursts stay apart.
    The artefacts that were left out are offered too, so that people see them and can overrule that.
    """
    relabeller = Relabeller(recording, labels)
    spans_s = as_spans(labels.artefacts)
    labellers = [labels.labeller, relabeller.with_band(*BROAD_BAND_FACTORS) or labels.labeller]
    for labeller in progress(labellers, "Finding candidates"):
        envelope = relabeller.envelope(labeller)
        baseline = envelope[relabeller.baseline]
        low_uv, high_uv = labeller.thresholds(baseline)
        rest_uv = np.median(baseline, axis=0)
        for share in np.linspace(1, strictness, N_LEVELS):
            lowered = (uv - (1 - share) * np.maximum(uv - rest_uv, 0) for uv in (low_uv, high_uv))
            spans_s += as_spans(relabeller.events(labeller, envelope, Thresholds(*lowered)))
    return _offer(recording, labels, spans_s)


def given_candidates(recording: Recording, labels: Labels) -> Offer:
    return _offer(recording, labels, as_spans(labels.events))


def disputed_candidates(recording: Recording, labels: Labels, triggers_s: np.ndarray) -> Offer:
    """Events without a trigger and triggers without an event. The other events are agreed."""
    events = labels.events
    # Times come from divisions and text files; a microsecond keeps "on the edge" inside.
    found = Intervals(triggers_s - 1e-6, triggers_s + 1e-6).overlaps(events)
    stray_s = triggers_s[~(events.widened(1e-6, 1e-6) | labels.excluded).contains(triggers_s)]
    usual_s = DEFAULT_CYCLES / labels.labeller.band_hz[0]
    half_s = float(np.median(events.duration_s) if len(events) else usual_s) / 2
    windows = Intervals(stray_s - half_s, stray_s + half_s)
    # A trigger just outside an event puts that event's edges in doubt, not a new event.
    disputed = ~found | windows.overlaps(events)
    alone = Events(windows.start_s, windows.stop_s)[~events.overlaps(windows)].merged()
    offer = _offer(recording, labels, as_spans(events[disputed]) + as_spans(alone))
    return offer.changed(agreed_s=as_spans(events[~disputed]))


def spread(spans_s: list[Span], at_most: int | None) -> list[Span]:
    """Evenly through the list, so that everyone gets the same ones."""
    if at_most is None or at_most >= len(spans_s):
        return spans_s
    return [spans_s[(2 * pick + 1) * len(spans_s) // (2 * at_most)] for pick in range(at_most)]


def _offer(recording: Recording, labels: Labels, spans_s: list[Span]) -> Offer:
    """Of spans that overlap, the first is kept."""
    inside_s = np.clip(np.reshape(spans_s, (-1, 2)), 0, recording.duration_s).tolist()
    kept = as_intervals(inside_s[index] for index in keep_apart(inside_s))
    searched = Intervals(0, recording.duration_s) - labels.excluded
    return Offer(candidates_s=as_spans(kept), searched_s=as_spans(searched))
