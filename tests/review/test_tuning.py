"""All votes here are simulated."""

from datetime import UTC, datetime

import numpy as np
import pytest

from swrnet.errors import InputError
from swrnet.labelling.labels import make_labels
from swrnet.labelling.presets import preset
from swrnet.labelling.relabelling import Relabeller
from swrnet.review import tuning
from swrnet.review.candidates import lax_candidates
from swrnet.review.consensus import merge_votes
from swrnet.review.votes import Ballot, Vote, as_intervals, as_spans
from swrnet.simulation.ripples import RippleSimulator


@pytest.fixture(scope="module")
def recording():
    return RippleSimulator(duration_s=90).simulate()[0]


@pytest.fixture
def fit(recording, monkeypatch):
    """Tune the multipliers alone, to votes made by `judge(candidates) -> (accept, edges)`."""
    monkeypatch.setattr(tuning, "COARSE_BANDS", [(0, 0)])
    monkeypatch.setattr(tuning, "FINER_STEPS", [])
    labels = make_labels(recording, preset("thesis"))
    offer, now = lax_candidates(recording, labels, 0.4), datetime.now(UTC)

    def run(judge):
        votes = [
            Vote(candidate_s=span, edges_s=edges, status=["rejected", "accepted"][int(yes)], at=now)
            for span, yes, edges in zip(offer.candidates_s, *judge(offer.candidates_s), strict=True)
        ]
        consensus = merge_votes({"simulated": Ballot([offer], votes)}, recording.duration_s)
        return tuning.tune(Relabeller(recording, labels), consensus)

    return run


@pytest.mark.parametrize("name", ["thesis", "consensus", "csicsvari"])
def test_relabelling_gives_the_labellers_own_events(recording, name):
    labels = make_labels(recording, preset(name))
    relabeller = Relabeller(recording, labels)
    envelope = relabeller.envelope(labels.labeller)
    thresholds = labels.labeller.thresholds(envelope[relabeller.baseline])
    assert len(labels.events) > 10
    assert list(relabeller.events(labels.labeller, envelope, thresholds)) == list(labels.events)


def test_dragged_edges_move_the_low_threshold(recording, fit):
    truth = make_labels(recording, preset("thesis", low=2.5)).events

    def judge(spans_s):
        nearest = [np.abs(truth.start_s + truth.stop_s - sum(span)).argmin() for span in spans_s]
        return truth.overlaps(as_intervals(spans_s)), [as_spans(truth)[i] for i in nearest]

    result = fit(judge)
    assert result.labeller.low == pytest.approx(2.5, abs=0.4)
    assert result.labeller.high == pytest.approx(6.2, abs=0.7)


def test_held_out_votes_do_not_reach_the_fit_that_predicts_them(recording, fit):
    lenient, strict = (
        make_labels(recording, preset("thesis", **own)).events
        for own in [{"high": 3.5, "low": 2.3}, {"high": 9}]
    )

    def judge(spans_s, n_lenient):
        candidates = as_intervals(spans_s)
        early = np.arange(len(spans_s)) < n_lenient * len(spans_s) / 5
        return np.where(early, lenient.overlaps(candidates), strict.overlaps(candidates)), spans_s

    assert fit(lambda spans_s: judge(spans_s, 0)).held_out.f1 > 0.9
    # Leaving out a lenient fold tips the fit to strict, and the other way round. A fit that saw
    # every vote could not do worse than either labeller alone.
    mixed = fit(lambda spans_s: judge(spans_s, 2))
    assert mixed.held_out.f1 < mixed.before.f1


def test_too_few_rejections_are_refused(fit):
    with pytest.raises(InputError, match="at least 10 accepted and 10 rejected"):
        fit(lambda spans_s: (np.arange(len(spans_s)) > 3, spans_s))
