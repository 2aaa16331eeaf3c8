"""Artefacts are no events, and ripples are no artefacts. Unless named real, all is simulated."""

import logging

import numpy as np
import pytest
from dirt import RIPPLE_CHANNEL, SHAPES, add, around, bursts, label, pink, probe, quiet_times_s
from scipy import signal

from swrnet.labelling import make_labels, preset
from swrnet.labelling.result import Labels
from swrnet.recordings import open_recording
from swrnet.recordings.intervals import Intervals

TIMES_S = quiet_times_s(probe()[1], 100)


@pytest.fixture(autouse=True)
def messages_reach_caplog(monkeypatch, caplog):
    monkeypatch.setattr(logging.getLogger("swrnet"), "propagate", True)
    caplog.set_level(logging.INFO, "swrnet")


@pytest.fixture
def wire():
    return probe()[0][:, [RIPPLE_CHANNEL]]


def check_only_ripples_stay(labels, clean, times_s=TIMES_S):
    assert not labels.events.overlaps(around(times_s)).any()
    assert labels.artefacts.overlaps(around(times_s)).all()
    assert labels.events.overlaps(clean.events).mean() > 0.9


@pytest.mark.parametrize("size", [1.5, 10])
@pytest.mark.parametrize("shape", SHAPES)
def test_transients_on_one_wire_are_left_out(wire, shape, size):
    clean, dirty = label(wire), label(add(wire.copy(), TIMES_S, SHAPES[shape], size))
    check_only_ripples_stay(dirty, clean)
    assert dirty.excluded.total_s < 0.7 * len(TIMES_S)
    assert dirty.thresholds.high_uv == pytest.approx(clean.thresholds.high_uv, rel=0.05)


@pytest.mark.parametrize("name", ["consensus", "girardeau", "jadhav", "behrens"])
def test_artefacts_of_many_sizes_raise_no_statistic(name):
    lfp = probe()[0][:, 4:7]
    clean = label(lfp, name, channels=[0, 1, 2])
    for first, size in enumerate([1, 5, 30]):
        add(lfp, TIMES_S[first::3], SHAPES["decay"], size * np.array([0, 1, 0.2]))
    dirty = label(lfp, name, channels=[0, 1, 2])
    check_only_ripples_stay(dirty, clean)
    assert dirty.thresholds.high_uv == pytest.approx(clean.thresholds.high_uv, rel=0.2)


def test_it_says_how_many_and_why_and_a_key_keeps_them(wire, caplog):
    clean, lfp = label(wire), add(wire.copy(), TIMES_S, SHAPES["decay"], 3).clip(-6000, 6000)
    labels = label(lfp)
    check_only_ripples_stay(labels, clean)
    [doubt] = labels.doubts
    assert (
        f"{len(TIMES_S)} artefacts (saturation: {len(TIMES_S)})" in doubt and doubt in caplog.text
    )
    again = Labels.from_arrays(labels.to_arrays(), labels.labeller)
    assert again.doubts == labels.doubts and list(again.excluded) == list(labels.excluded)
    assert again.artefacts.columns["reason"].tolist() == ["saturation"] * len(TIMES_S)
    kept = label(lfp, artefacts="keep")
    assert kept.events.overlaps(around(TIMES_S)).all() and len(kept.excluded) == 0


def test_steps_that_never_return_are_left_out(wire):
    lfp = wire.copy()
    for index, time_s in enumerate(TIMES_S):
        lfp[round(1000 * time_s) :] += 2500 * (-1) ** (index // 3)
    check_only_ripples_stay(label(lfp), label(wire))


def test_a_stimulus_of_a_third_of_a_millisecond_at_20_khz_is_left_out(wire):
    lfp, times_s = signal.resample_poly(wire[:40_000], 20, 1), TIMES_S[TIMES_S < 39]
    clean = label(lfp, rate_hz=20_000)
    add(lfp, times_s, lambda t: 9000.0 * ((t >= 0) & (t < 0.0003)), rate_hz=20_000)
    check_only_ripples_stay(label(lfp, rate_hz=20_000), clean, times_s)


@pytest.mark.parametrize(("band_hz", "spread"), [(None, 0), (None, 0.2), ((110, 190), 0.05)])
@pytest.mark.parametrize("channels", [range(16), [1, 5, 9, 13]], ids=len)
def test_bursts_on_all_channels_pick_no_channel_and_are_no_events(channels, band_hz, spread):
    lfp = probe()[0][:, channels]
    clean, weights = label(lfp), np.random.default_rng(0).normal(1, spread, len(channels))
    add(lfp, TIMES_S, bursts(250 if band_hz else 700, band_hz), weights)
    lfp[:, -1] -= probe()[0][:, channels[-1]] * 0.7  # a quiet wire, where bursts stand out most
    labels = label(lfp)
    assert label(lfp, artefacts="keep").channels == [len(channels) - 1]
    assert labels.channels == clean.channels
    check_only_ripples_stay(labels, clean)
    assert np.mean(labels.artefacts.columns["reason"] == "burst alike on all channels") > 0.7


@pytest.mark.parametrize("name", ["thesis", "consensus"])
def test_half_a_minute_of_stimulation_is_no_event_and_picks_no_channel(name):
    lfp = probe()[0][:, [RIPPLE_CHANNEL, 14]]
    lfp[40_000:70_000:7] += [1500, 4000]
    labels = label(lfp, name, channels="ripple")
    assert labels.channels == [0] and labels.excluded.covers(Intervals(40, 69.9))
    assert labels.excluded.total_s < 33 and len(labels.events) > 20


def test_a_wire_with_artefacts_of_its_own_is_not_chosen():
    lfp = add(probe()[0], TIMES_S, SHAPES["decay"], 3 * np.eye(16)[14])
    assert label(lfp).channels == [RIPPLE_CHANNEL] and label(lfp, artefacts="keep").channels == [14]


@pytest.mark.parametrize("gains", [[1, 1], [1, 1, 1, 1], [1, 0.9, 0.95, 0.8], [1] * 16], ids=str)
@pytest.mark.parametrize("own_noise", [0.02, 0.3])
def test_ripples_on_neighbouring_wires_stay(wire, gains, own_noise):
    lfp = wire * gains + own_noise * pink(100, len(gains))
    screened, kept = (label(lfp, channels=[0], artefacts=each) for each in ("exclude", "keep"))
    assert len(kept.events) > 30 and list(screened.events) == list(kept.events)


def test_ripples_along_a_probe_stay_whatever_their_sharp_waves():
    lfp, _ = probe()
    for channel in range(RIPPLE_CHANNEL - 2, RIPPLE_CHANNEL + 3):
        screened, kept = (label(lfp, channels=[channel], artefacts=k) for k in ("exclude", "keep"))
        assert len(screened.events) >= len(kept.events) - 1 > 5


def test_interictal_spikes_are_told_from_slow_human_ripples():
    def spike(t):
        return -1800 * np.maximum(0, 1 - abs(t) / 0.015) + 700 * np.exp(-(((t - 0.15) / 0.08) ** 2))

    def ripple(t):
        return 90 * np.exp(-0.5 * (t / 0.02) ** 2) * np.sin(2 * np.pi * 95 * t)

    ripples_s, spikes_s = np.arange(2, 98, 4.0), np.arange(4, 98, 8.0)
    lfp = add(pink(100, 3, 1024, slope=1) / 2, ripples_s, ripple, [1, 0, 1], 1024)
    add(lfp, spikes_s, spike, [0, 1, 1], 1024)
    found = [label(lfp, rate_hz=1024, band_hz=(80, 120), channels=[each]) for each in range(3)]
    assert [len(each.events) for each in found] == [len(ripples_s), 0, len(ripples_s)]
    assert [len(each.artefacts) for each in found] == [0, len(spikes_s), len(spikes_s)]


@pytest.mark.parametrize("changes", [{}, {"running_s": 30}, {"name": "consensus"}], ids=str)
def test_nothing_outside_the_period_changes_what_is_an_artefact(changes):
    lfp = add(probe()[0][:, 2:10], TIMES_S[::2], SHAPES["square"], 0.8)
    add(lfp, TIMES_S[1::2], bursts(120, (110, 190)))
    other, period = lfp.copy(), Intervals(0, 60)
    other[60_400:] = add(20 * pink(100, 8), TIMES_S, SHAPES["decay"], 30)[60_400:]
    first, second = (label(each, period=period, **changes) for each in (lfp, other))
    assert first.channels == second.channels and len(first.artefacts.within(period)) > 5
    # The FFT's rounding errors, from so loud a remainder, can move an edge by a sample.
    np.testing.assert_allclose(
        *(list(x.events.within(period)) for x in (first, second)), atol=0.0011
    )
    np.testing.assert_allclose(*(list(x.excluded & period) for x in (first, second)), atol=0.0011)


@pytest.mark.parametrize(
    ("path", "name", "count"),
    [
        ("rat-rest/rat-rest.lfp", "thesis", 152),
        ("rat-awake/rat-awake.lfp", "consensus", 146),
        ("rat-probe", "thesis", 16),
    ],
)
def test_clean_real_recordings_lose_nothing_and_raise_no_doubt(
    shared_data, path, name, count, caplog
):
    recording = open_recording(shared_data / path)
    caplog.clear()
    labels = make_labels(recording, preset(name))
    assert (len(labels.events), len(labels.artefacts), labels.doubts) == (count, 0, ())
    assert caplog.text == ""
