"""Noise, a shifting level and short gaps, all simulated."""

import logging

import numpy as np
import pytest
from dirt import RIPPLE_CHANNEL, SHAPES, add, label, pink, probe

from swrnet.inspection.info import survey
from swrnet.labelling.gaps import Bridging
from swrnet.recordings import Recording
from swrnet.scoring.matching import event_agreement

NOTHING = "Nothing stands out from noise"


@pytest.fixture(autouse=True)
def messages_reach_caplog(monkeypatch, caplog):
    monkeypatch.setattr(logging.getLogger("swrnet"), "propagate", True)
    caplog.set_level(logging.INFO, "swrnet")


@pytest.fixture
def wire():
    return probe(300)[0][:, [RIPPLE_CHANNEL]]


def noises():
    times_s = np.arange(200_000)[:, None] / 1000
    yield "white", pink(200, 1, slope=0)
    yield "pink", pink(200, 4)
    yield "shared", pink(200, 1, seed=1) + pink(200, 6) / 4
    yield "mains", pink(200, 2) + 60 * np.sin(2 * np.pi * 150 * times_s)
    yield "drifting", pink(200, 2) * (1 + times_s / 100)
    yield "stimulated", add(pink(200, 1), np.arange(2, 198, 3.0), SHAPES["decay"], 3)


@pytest.mark.parametrize("name", ["thesis", "consensus", "sadowski"])
def test_noise_is_called_noise_and_no_other_preset_is_named(name, caplog):
    for kind, lfp in noises():
        caplog.clear()
        assert label(lfp, name).doubts[-1].startswith(NOTHING), kind
        assert NOTHING in caplog.text and "Try" not in caplog.text


def test_small_and_rare_ripples_stand_out(wire):
    assert label(wire + pink(300, 1, slope=0.3) / 2, "consensus").doubts == ()
    ripple = lambda t: 400 * np.exp(-0.5 * (t / 0.015) ** 2) * np.sin(2 * np.pi * 160 * t)  # noqa: E731
    [few] = label(add(pink(300, 1), [40, 130, 250], ripple)).doubts
    assert "found only 3 events" in few


GAINS = {
    "step down": lambda t: np.where(t < 0.5, 1, 0.5),
    "step up": lambda t: np.where(t < 0.7, 1, 3),
    "drift": lambda t: 1 - 0.6 * t,
    "dip": lambda t: np.where(abs(t - 0.5) < 0.15, 0.5, 1),
}


@pytest.mark.parametrize("name", ["thesis", "consensus"])
@pytest.mark.parametrize("kind", GAINS)
def test_a_shifting_level_is_reported_and_running_statistics_undo_it(wire, kind, name):
    steady, lfp = label(wire, name), wire * GAINS[kind](np.linspace(0, 1, len(wire)))[:, None]
    fixed, running = label(lfp, name), label(lfp, name, running_s=60)
    assert steady.doubts == running.doubts == () and running.thresholds is None
    assert "level shifts" in fixed.doubts[0] and "labels.running_s=60" in fixed.doubts[0]
    agreements = [event_agreement(each.events, steady.events) for each in (fixed, running)]
    assert agreements[0] < 0.9 < agreements[1]


@pytest.mark.parametrize("length", [1, 2])
def test_gaps_of_a_sample_or_two_cost_nothing(wire, length, caplog):
    whole, starts = label(wire), np.arange(7, len(wire) - 9, 499)
    wire[starts[:, None] + np.arange(length)] = np.nan
    holed = label(wire)
    assert len(holed.excluded) == 0 and event_agreement(holed.events, whole.events) > 0.97
    assert f"Bridged {len(starts)} gaps" in caplog.text


def test_longer_gaps_are_reported_with_the_time_that_they_really_cost(wire, caplog):
    wire[np.arange(500, len(wire), 1000)[:, None] + np.arange(3)] = np.nan
    assert label(wire).excluded.total_s == pytest.approx(300 * 0.202)
    assert "costs 60.6 s of 300.0 s" in caplog.text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [1e30, -2e6, np.inf])
def test_absurd_samples_count_as_missing(value):
    lfp = probe()[0][:, [14, RIPPLE_CHANNEL]]
    clean = label(lfp)
    lfp[[5000, 70_001]] = lfp[30_000:30_010] = value
    labels = label(lfp)
    assert labels.channels == [1] and event_agreement(labels.events, clean.events) > 0.95
    np.testing.assert_allclose(list(labels.excluded), [(29.9, 30.109)])
    assert survey(Recording(lfp, 1000)).advice.ripple_channel == 1


def test_bridging_is_a_straight_line_however_the_signal_is_read():
    ramp = np.arange(30.0)[:, None] * [1, -2]
    holed = ramp.copy()
    holed[[0, 5, 9, 10, 20, 21, 22], 0] = holed[14, 1] = np.nan
    ramp[[0, 20, 21, 22], 0] = np.nan
    recording = Bridging.of(Recording(holed, 1000))
    for size in (1, 2, 3, 30):
        blocks = [recording.read(start, start + size) for start in range(0, 30, size)]
        np.testing.assert_array_equal(np.concatenate(blocks), ramp)
    assert recording.short_gaps == {5, 9, 14}
