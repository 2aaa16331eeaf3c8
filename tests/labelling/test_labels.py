import logging
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

from swrnet.errors import InputError
from swrnet.labelling.labels import make_labels
from swrnet.labelling.presets import preset
from swrnet.recordings import Events, Recording, open_recording, read_events, write_events
from swrnet.recordings.intervals import Intervals
from swrnet.simulation.spindles import SpindleSimulator

PRESETS = sorted(path.stem for path in (Path(__file__).parents[2] / "conf/labels").glob("*.yaml"))
RIPPLE_PRESETS = [name for name in PRESETS if name != "hvs"]
RATE_HZ = 1000
CENTRES_S = np.arange(1.5, 60, 3)
TIMES_S = np.arange(60 * RATE_HZ) / RATE_HZ
KNOWN = Events(CENTRES_S - 0.025, CENTRES_S + 0.025)


@pytest.fixture(autouse=True)
def messages_reach_caplog(monkeypatch):
    monkeypatch.setattr(logging.getLogger("swrnet"), "propagate", True)


def bumps(centres_s, width_s=0.012):
    return sum(np.exp(-0.5 * ((TIMES_S - centre_s) / width_s) ** 2) for centre_s in centres_s)


def ripples(centres_s, amplitude_uv=300):
    return amplitude_uv * bumps(centres_s) * np.sin(2 * np.pi * 175 * TIMES_S)


@pytest.fixture
def lfp():
    """Ripples on channel 1, sharp waves on channel 2, and nothing on channel 0."""
    lfp = np.random.default_rng(0).normal(0, 20, (len(TIMES_S), 3))
    lfp[:, 1] += ripples(CENTRES_S)
    lfp[:, 2] -= 400 * bumps(CENTRES_S)
    return lfp


def label(lfp, name="thesis", period=None, **changes):
    return make_labels(Recording(lfp, RATE_HZ), preset(name, **changes), period)


def found_s(labels):
    return CENTRES_S[labels.events.contains(CENTRES_S)].tolist()


@pytest.mark.parametrize(("name", "labeller"), [("rat-rest", "thesis"), ("rat-awake", "consensus")])
def test_the_reference_events_are_matched_within_2_ms(shared_data, name, labeller):
    recording = open_recording(shared_data / name / f"{name}.lfp")
    events = make_labels(recording, preset(labeller)).events
    reference = read_events(shared_data / name / "reference-events.csv")
    np.testing.assert_allclose(list(events), list(reference), rtol=0, atol=0.002)


@pytest.mark.parametrize("name", RIPPLE_PRESETS)
def test_every_preset_finds_clear_ripples_and_its_thresholds_give_them_again(lfp, name):
    labels = label(lfp, name, max_theta_ratio=None, channels=[1, 1] if name == "dutta" else [1])
    assert found_s(labels) == CENTRES_S.tolist()
    assert name == "csicsvari" or len(labels.events) == len(CENTRES_S)
    if labels.thresholds is not None:
        windows = lfp[None, :4000, labels.channels]
        envelope = labels.labeller.circular_envelope(windows, RATE_HZ)[0]
        starts, _ = labels.labeller.segments(envelope, labels.thresholds, RATE_HZ)
        assert np.abs(starts - RATE_HZ * labels.events.start_s[0]).min() <= 1


def test_events_carry_their_peak_and_frequency(lfp):
    columns = label(lfp).events.columns
    np.testing.assert_allclose(columns["peak_s"], CENTRES_S, atol=0.005)
    np.testing.assert_allclose(columns["amplitude_uv"], 300, rtol=0.12)
    np.testing.assert_allclose(columns["frequency_hz"], 175, atol=4)


def test_ripples_without_a_sharp_wave_are_rejected(lfp):
    lfp[:, 2] += 400 * bumps(CENTRES_S[:3])
    for sign in (1, -1):
        labels = label(sign * lfp, "sharp_wave_ripple", sharp_wave_sd=5)
        assert found_s(labels) == CENTRES_S[3:].tolist()
        assert labels.rejected.contains(CENTRES_S[:3]).all() and labels.thresholds is None


def test_statistics_come_from_the_baseline_alone(lfp):
    lfp[20 * RATE_HZ :] *= 3
    whole, early = (label(lfp, baseline_s=span).thresholds.high_uv for span in (None, (0, 19)))
    assert whole > 2 * early
    assert early == pytest.approx(label(lfp[: 19 * RATE_HZ]).thresholds.high_uv, rel=0.01)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"baseline_s": (10, 60), "statistics": "mean_sd"},
        {"noise_channel": 0, "noise_sd": 3},
        {"sharp_wave_channel": "auto"},
        {"channels": "all", "combine": "any", "statistics": "median_mad"},
        {"path": "events.csv"},
    ],
    ids=str,
)
def test_nothing_outside_the_period_changes_a_label_inside_it(lfp, changes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_events("events.csv", KNOWN)
    other, later = lfp.copy(), TIMES_S > 31
    other[later] = 30 * lfp[later][:, [1, 2, 0]] * [9, 1, 1]
    period = Intervals(0, 30)
    first, second = (label(x, period=period, **changes) for x in (lfp, other))
    assert first.channels == second.channels
    np.testing.assert_allclose(*(list(x.events.within(period)) for x in (first, second)), atol=2e-3)
    np.testing.assert_allclose(*(list(x.excluded & period) for x in (first, second)), atol=2e-3)
    np.testing.assert_allclose(first.thresholds or 0, second.thresholds or 0, rtol=1e-3)


def test_periods_are_excluded_by_list_and_by_file(lfp, tmp_path):
    write_events(tmp_path / "skip.csv", Events([50], [70]))
    labels = label(lfp, exclude_s=[[0, 4.5]], exclude_path=str(tmp_path / "skip.csv"))
    assert list(labels.excluded) == [(0, 4.5), (50, 60)]
    assert found_s(labels) == CENTRES_S[2:17].tolist()


def test_running_and_untracked_periods_are_excluded(lfp, tmp_path):
    rows = [f"{t},{'' if t > 50 else 30 if 10 <= t <= 20 else 1}" for t in np.arange(0, 60, 0.25)]
    (tmp_path / "speed.csv").write_text("\n".join(["time_s,speed_cm_s", *rows]))
    labels = label(lfp, speed_path=str(tmp_path / "speed.csv"))
    assert list(labels.excluded) == [(9.75, 20.25), (50, 60)]
    (tmp_path / "speed.csv").write_text("time,speed\n0,1\n33,1\n66,1\n")
    with pytest.raises(InputError, match="must be seconds"):
        label(lfp, speed_path=str(tmp_path / "speed.csv"))


def test_a_noise_channel_excludes_artefacts_and_is_never_the_ripple_channel(lfp):
    lfp += ripples([3, 6], 2000)[:, None] * [3, 1, 1]
    lfp[:, 0] += ripples(CENTRES_S + 1, 2000)
    labels = label(lfp, noise_channel=0)
    assert labels.channels == [1] and len(labels.events) == len(CENTRES_S)
    assert labels.excluded.contains([3, 6]).all() and labels.excluded.total_s < 10


def test_theta_periods_are_excluded(lfp):
    lfp += 200 * np.sin(2 * np.pi * np.where(TIMES_S < 10, 8, 3) * TIMES_S)[:, None]
    np.testing.assert_allclose(list(label(lfp, "csicsvari").excluded), [(0, 10)], atol=0.001)


@pytest.mark.parametrize("value", [0, 77, np.nan])
def test_all_channels_leaves_out_a_dead_one(lfp, value, caplog):
    lfp[:, 0] = value
    labels = label(lfp, "consensus")
    assert labels.channels == [1, 2] and found_s(labels) == CENTRES_S.tolist()
    assert "Channels [0] are flat or missing" in caplog.text


def test_the_ripple_channel_is_found_despite_dropped_packets_and_skipped_channels(lfp):
    lfp[::3000] = np.nan
    assert label(lfp).channels == [1]
    lfp[:, 0] += ripples(CENTRES_S, 900)
    recording = Recording(lfp, RATE_HZ, skipped_channels=(0,))
    assert make_labels(recording, preset("thesis")).channels == [1]


def test_a_users_events_choose_the_channel_and_are_checked_against_it(lfp, tmp_path, caplog):
    lfp[:, 0] += ripples(CENTRES_S + 1.5, 900)
    write_events(tmp_path / "events.csv", KNOWN)
    labels = label(lfp, path=str(tmp_path / "events.csv"))
    assert (label(lfp).channels, labels.channels, labels.thresholds) == ([0], [1], None)
    assert "labels.offset_s" not in caplog.text
    label(lfp, path=str(tmp_path / "events.csv"), offset_s=0.25, channels=[1])
    assert "Check labels.offset_s" in caplog.text


def test_finding_almost_nothing_names_a_preset_only_if_that_finds_more(lfp, caplog):
    lfp[:, 1] -= ripples(CENTRES_S, 255)
    label(lfp, channels=[1])
    assert "Try labels=consensus, which finds" in caplog.text
    caplog.clear()
    label(lfp, "hvs", channels=[0])
    assert "Lower labels.high" in caplog.text and "Try" not in caplog.text


def test_the_spindle_preset_finds_spindles_and_not_movements():
    recording, spindles = SpindleSimulator(duration_s=900).simulate()
    events = make_labels(recording, preset("hvs")).events
    assert events.overlaps(spindles).mean() > 0.9 and spindles.overlaps(events).mean() > 0.95
    assert np.all((events.columns["frequency_hz"] > 5) & (events.columns["frequency_hz"] < 13))


def test_what_would_not_fit_in_memory_is_refused_before_reading():
    recording = Recording(SimpleNamespace(shape=(10**8, 384)), RATE_HZ)
    with pytest.raises(InputError, match="limit is 8 GB"):
        make_labels(recording, preset("consensus"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"baseline_s": (40, 50)}, "another labels.baseline_s"),
        ({"baseline_s": (9, 2)}, "labels.baseline_s.*start first"),
        ({"exclude_s": [[0, 35]]}, "Nothing is left"),
        ({"noise_channel": 3}, "labels.noise_channel asks for channel 3"),
        ({"sharp_wave_channel": 3}, "labels.sharp_wave_channel asks for channel 3"),
        ({"speed_path": "absent.csv"}, "absent.csv"),
        ({"band_hz": (100, 600)}, "labels.band_hz.*Nyquist"),
    ],
)
def test_bad_settings_name_their_key(lfp, changes, message):
    with pytest.raises(InputError, match=message):
        label(lfp, period=Intervals(0, 30), **changes)


def test_a_fast_recording_gives_the_same_events(lfp):
    fast = Recording(signal.resample_poly(lfp[:20_000], 20, 1), 20 * RATE_HZ)
    events = make_labels(fast, preset("thesis")).events
    np.testing.assert_allclose(list(events), list(label(lfp[:20_000]).events), atol=0.002)
