import dirt
import numpy as np
import pytest

from swrnet.events.events import Events
from swrnet.labelling.labels import Labels, make_labels
from swrnet.labelling.presets import preset
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording
from swrnet.review.candidates import disputed_candidates, lax_candidates, spread
from swrnet.review.opening import ReviewSettings, prepare_review
from swrnet.review.traces import Traces
from swrnet.review.votes import as_intervals, as_spans
from swrnet.simulation.ripples import RippleSimulator


@pytest.mark.parametrize("name", ["thesis", "consensus"])
def test_lax_candidates_hold_the_labels_and_more_and_avoid_gaps(name):
    recording, ripples = RippleSimulator(duration_s=60).simulate()
    recording.raw[20_000:25_000] = np.nan
    labels = make_labels(recording, preset(name))
    offer = lax_candidates(recording, labels, 0.5)
    candidates = as_intervals(offer.candidates_s)
    assert set(as_spans(labels.events)) < set(offer.candidates_s)
    assert candidates.overlaps(ripples).sum() > labels.events.overlaps(ripples).sum()
    assert len(candidates.merged()) == len(candidates)
    assert not (candidates | as_intervals(offer.searched_s)).overlaps(Intervals(20, 25)).any()


def test_disputes_are_misses_and_false_triggers():
    events = Events([1, 2, 3], [1.1, 2.1, 3.1])
    labels = Labels(events, [0], preset("thesis"), None, excluded=Intervals(7, 8))
    triggers_s = np.array([0.01, 1.1, 2.99, 3.05, 5, 5.04, 7.5])
    offer = disputed_candidates(Recording(np.zeros((10_000, 1)), 1000), labels, triggers_s)
    assert offer.candidates_s == [(0, 0.06), (2, 2.1), (3, 3.1), (4.95, 5.09)]
    assert offer.agreed_s == [(1, 1.1)]
    assert offer.searched_s == [(0, 7), (8, 10)]


def test_a_sample_is_spread_over_the_list():
    assert spread(list(range(100)), 4) == [12, 37, 62, 87]
    assert spread([1, 2], 5) == spread([1, 2], None) == [1, 2]


@pytest.mark.parametrize("rate_hz", [1000, 30_000])
@pytest.mark.parametrize("centre_s", [0.1, 2.5, 4.95])
def test_traces_keep_time_and_size_and_show_gaps(rate_hz, centre_s):
    def burst(times_s):
        away_s = times_s - centre_s
        return 100 * np.exp(-0.5 * (away_s / 0.015) ** 2) * np.cos(2 * np.pi * 150 * away_s)

    times_s = np.arange(5 * rate_hz) / rate_hz
    lfp = np.c_[np.zeros(len(times_s)), burst(times_s) + 3000]
    lfp[np.abs(np.abs(times_s - centre_s) - 0.5) < 0.1, 1] = np.nan
    span_s = (centre_s - 0.03, centre_s + 0.03)
    labels = Labels(Events(), [0, 1], preset("thesis"), None)
    traces = Traces(Recording(lfp, rate_hz), labels, [span_s], sharp_wave_channel=0)
    (flat, wide, band, envelope), first_s, channel = traces.large(span_s, 1.0)
    shown_s = first_s + np.arange(len(wide)) / traces.rate_hz
    near, away_s = np.abs(shown_s - centre_s) < 0.03, np.abs(shown_s - centre_s)
    assert channel == 1
    assert shown_s[[0, -1]] == pytest.approx([centre_s - 1, centre_s + 1], abs=1e-3)
    assert wide[near] == pytest.approx(burst(shown_s[near]), abs=3)
    assert band[near] == pytest.approx(burst(shown_s[near]), abs=3)
    assert shown_s[np.nanargmax(envelope)] == pytest.approx(centre_s, abs=0.002)
    assert np.array_equal(np.isnan(flat), (shown_s < -1e-6) | (shown_s > 5 - 1e-6))
    assert np.isnan(band[np.abs(away_s - 0.5) < 0.09]).all()
    assert np.nanmax(np.abs(band[away_s > 0.1])) < 3


def test_artefacts_are_offered_with_their_reason(tmp_path):
    lfp, ripples = dirt.probe()
    times_s = dirt.quiet_times_s(ripples, 100)
    np.savez(tmp_path / "a.npz", lfp=dirt.add(lfp[:, [5]], times_s, dirt.SHAPES["decay"]), fs=1000)
    data = {"path": str(tmp_path / "a.npz")}
    review = prepare_review(ReviewSettings(data=data, labels={}, votes=str(tmp_path / "votes")))
    spans_s, reasons = zip(*review.describe()["artefacts"], strict=True)
    assert reasons == ("step or sharp transient",) * len(times_s)
    assert set(spans_s) < set(review.shown_s)
