"""Arrays and text as people really keep them."""

from types import SimpleNamespace

import numpy as np
import pytest
from recordings.format_writers import noise_counts

from swrnet import InputError
from swrnet.labelling.labels import make_labels
from swrnet.labelling.presets import preset
from swrnet.recordings import open_recording
from swrnet.recordings.quality import find_bad_stretches
from swrnet.recordings.readers.timestamps import clock_from_times
from swrnet.simulation.ripples import RippleSimulator

NOISE = noise_counts(600, 2) / 8


@pytest.fixture(scope="module")
def lfp():
    return RippleSimulator(duration_s=60).simulate()[0].read(channels=[2, 6, 11])


def labels_of(lfp, rate_hz=1000):
    return make_labels(open_recording(lfp, rate_hz=rate_hz), preset("thesis"))


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.T,
        lambda x: x + 40_000,
        lambda x: x / 1e3,
        lambda x: x / 1e6,
        lambda x: x * [0, 1, 1],
        lambda x: x * [np.nan, 1, 1],
        lambda x: np.pad(x, [(0, 70_003), (0, 0)]),
        lambda x: np.pad(x + 3000, [(0, 30), (0, 0)]),
        lambda x: np.column_stack([np.arange(len(x)) / 1000, x]),
    ],
    ids=["turned", "offset", "mV", "V", "dead", "NaN", "padded", "a little padded", "timed"],
)
def test_mess_changes_no_label(lfp, change):
    clean, messy = labels_of(lfp), labels_of(change(lfp))
    assert messy.channels == clean.channels == [1]
    np.testing.assert_allclose(list(messy.events), list(clean.events), atol=0.0011)
    np.testing.assert_allclose(messy.thresholds, clean.thresholds, rtol=0.005)


def test_a_nan_stretch_is_left_out_and_reported(lfp, caplog):
    holed = lfp.copy()
    holed[20_000:30_000] = np.nan
    labels = labels_of(holed)
    assert labels.excluded.contains([20, 25, 29.99]).all()
    assert len(labels.events) > 10
    assert not labels.excluded.overlaps(labels.events).any()
    assert "10.0 s" in caplog.text


def test_a_channel_at_the_rails_counts_but_a_dead_one_does_not():
    lfp = np.random.default_rng(0).normal(size=(5000, 3))
    lfp[1000:1500, 0], lfp[:4900, 1] = 9, 0
    assert list(find_bad_stretches(lfp, 1000)) == [(1.0, 1.499)]
    assert list(find_bad_stretches(lfp * 0, 1000)) == [(0, 4.999)]


def test_a_guessed_unit_is_announced_and_can_be_overruled(caplog):
    assert open_recording(NOISE / 1e6, rate_hz=1000).gain_uv == 1e6
    assert "read as volts" in caplog.text
    assert open_recording(NOISE / 1e6, rate_hz=1000, gain_uv=1e6).notes == ()
    standardised = open_recording(NOISE / NOISE.std(), rate_hz=1000)
    assert standardised.gain_uv == 1
    assert "would not suit the rig" in standardised.notes[0]


@pytest.mark.parametrize(
    ("rate_hz", "decimals"), [(1250, 3), (1500, 4), (800, 3), (30_000, 6), (1017.2526, 5)]
)
def test_rounded_times_give_the_rate_and_no_gap(rate_hz, decimals):
    clock = clock_from_times(np.round(5 + np.arange(50_000) / rate_hz, decimals), "x")
    assert clock.rate_hz == pytest.approx(rate_hz, rel=1e-6)
    assert clock.lengths.tolist() == [50_000]


def test_times_that_wander_are_refused():
    with pytest.raises(InputError, match="stray"):
        clock_from_times(np.cumsum(np.repeat([1e-3, 1.2e-3], 20_000)), "x")


def as_text(header="a,b", delimiter=",", first=None):
    rows = NOISE if first is None else np.column_stack([first, NOISE])
    lines = [delimiter.join(f"{value:.8g}" for value in row) for row in rows]
    return "\n".join([header, *lines]).lstrip("\n") + "\n"


COUNT = np.arange(len(NOISE))
TEXTS = {
    "plain": as_text(),
    "no header": as_text(""),
    "numbered header": as_text("0,1"),
    "pandas index": as_text(",0,1", first=COUNT),
    "title": as_text("Rat 5, day 2\n\nA,B"),
    "blank rows": as_text().replace("\n", "\n\n", 7) + ",\n,\n",
    "semicolons": as_text("a;b", ";").replace(".", ","),
    "remarks": as_text().replace("\n", ",fine\n"),
    "spaces": as_text("# a b", "  "),
    "time": as_text("Time (s)\ta\tb", "\t", COUNT / 1000),
    "time in ms": as_text("TIME_MS,a,b", first=COUNT),
    "time unnamed": as_text("", first=COUNT / 1000),
    "units row": as_text("time,a,b\nms,uV,uV", first=COUNT),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("name", TEXTS)
def test_a_csv_recording_however_saved(name, encoding, tmp_path):
    (tmp_path / "a.csv").write_text(TEXTS[name], encoding=encoding, newline="\r\n")
    options = {} if "time" in TEXTS[name].lower() or "time" in name else {"rate_hz": 1000}
    recording = open_recording(tmp_path / "a.csv", **options)
    assert recording.rate_hz == 1000
    np.testing.assert_array_equal(recording.read(), NOISE)


def test_missing_cells_keep_their_place(tmp_path):
    (tmp_path / "a.csv").write_text("nan,nan\n,5\n" + as_text(""))
    lfp = open_recording(tmp_path / "a.csv", rate_hz=1000).read()
    np.testing.assert_array_equal(lfp, [[np.nan, np.nan], [np.nan, 5], *NOISE])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (as_text() + ",\n1,2\n", {"rate_hz": 1000}, "line 602: empty cells may be"),
        (as_text() + "1\n", {"rate_hz": 1000}, "line 602: 1 cells"),
        (as_text("t,a,b", first=COUNT), {}, "not seconds"),
        (as_text("t,a,b", first=COUNT / 1000), {"rate_hz": 1250}, "says 1000 Hz"),
        ("1.5," * 20_000 + "\n", {"rate_hz": 1000}, "one row for each event or sample"),
        ("-12,5\n13,25\n" * 100, {"rate_hz": 1000}, "two columns, or one with a decimal comma"),
    ],
    ids=range(6),
)
def test_an_ambiguous_csv_recording_is_refused(text, options, message, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / "a.csv", **options)


def test_pynapple_objects():
    times_s = 3 + np.r_[0:300, 400:700] / 1000
    frame = SimpleNamespace(t=times_s, d=NOISE, time_support=None, columns=["a", "b"])
    recording = open_recording(frame)
    assert (recording.rate_hz, recording.clock_start_s, len(recording.gaps)) == (1000, 3, 1)
    np.testing.assert_array_equal(recording.read(400), NOISE[300:])


def test_spike_interface_objects():
    def get_traces(segment_index, start_frame, end_frame, channel_ids):
        return NOISE[start_frame:end_frame, ["ab".index(each) for each in channel_ids]]

    extractor = SimpleNamespace(
        get_traces=get_traces,
        get_sampling_frequency=lambda: 1250.0,
        get_num_segments=lambda: 2,
        get_num_samples=lambda segment_index: len(NOISE),
        get_channel_ids=lambda: ["a", "b"],
        get_channel_gains=lambda: [2, -1],
        get_channel_offsets=lambda: [0, 5],
        has_time_vector=lambda segment_index: False,
        sample_index_to_time=lambda index, segment_index: 0.0,
    )
    with pytest.raises(InputError, match="2 segments"):
        open_recording(extractor)
    lfp = open_recording(extractor, segment=1).read(5, 50, [1, 0])
    np.testing.assert_array_equal(lfp, (NOISE * [2, -1] + [0, 5])[5:50, ::-1])
