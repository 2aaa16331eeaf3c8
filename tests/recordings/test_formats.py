"""Every format gives the same signal, clock and labels."""

import inspect
import pickle
import subprocess
import sys

import numpy as np
import pytest
from recordings import format_writers as write
from recordings.format_writers import FIRST, GAIN_UV, RATE_HZ, WRITERS, noise_counts
from scipy.io import savemat

from swrnet import InputError
from swrnet.labelling.labels import make_labels
from swrnet.labelling.presets import preset
from swrnet.recordings import Recording, open_recording
from swrnet.simulation.ripples import RippleSimulator

COUNTS = noise_counts()
WITH_GAPS = [name for name in WRITERS if "gap" in inspect.signature(WRITERS[name]).parameters]


def opened(written, **more):
    path, options = written
    return open_recording(path, **options | more)


@pytest.fixture(scope="module")
def animal():
    simulated, _ = RippleSimulator(duration_s=21, rate_hz=RATE_HZ).simulate()
    counts = np.rint(simulated.read(0, 40 * 1024, [2, 6, 11]) / GAIN_UV).astype(np.int16)
    return counts, make_labels(Recording(counts, RATE_HZ, GAIN_UV), preset("thesis"))


@pytest.mark.parametrize("name", WRITERS)
def test_one_signal_gives_the_same_labels(name, animal, tmp_path):
    counts, expected = animal
    recording = opened(WRITERS[name](tmp_path, counts))
    assert recording.rate_hz == RATE_HZ
    np.testing.assert_allclose(recording.read(), counts * GAIN_UV, atol=2e-3)
    part = recording.read(1000, 5003, [2, 0, 2])
    np.testing.assert_allclose(part, counts[1000:5003, [2, 0, 2]] * GAIN_UV, atol=2e-3)
    labels = make_labels(recording, preset("thesis"))
    assert len(expected.events) >= 5
    assert (list(labels.events), labels.channels) == (list(expected.events), expected.channels)
    unread = {file.name for file in tmp_path.rglob("*") if file.is_file()} - {
        file.name for file in recording.files
    }
    assert unread <= {"timestamps.npy"}


@pytest.mark.parametrize("name", WITH_GAPS)
def test_a_gap_keeps_its_length(name, tmp_path, caplog):
    counts = noise_counts(8192)
    recording = opened(WRITERS[name](tmp_path, counts, gap=(2048, 3072)))
    expected = counts * GAIN_UV
    expected[2048:3072] = np.nan
    for start, stop in [(0, None), (2047, 2049), (2100, 2200), (3000, 4000), (3072, 3073)]:
        np.testing.assert_allclose(recording.read(start, stop), expected[start:stop], atol=2e-3)
    assert list(recording.gaps) == [(2048 / RATE_HZ, 3071 / RATE_HZ)]
    assert recording.clock_start_s == pytest.approx(FIRST / RATE_HZ)
    assert "1 gap, 0.512 s" in caplog.text


def test_neuralynx_partial_records_and_channels_that_differ(tmp_path):
    write.neuralynx(tmp_path, COUNTS[:, :1], gap=(700, 901), first_channel=1)
    write.neuralynx(tmp_path, COUNTS[:3000, 1:2], first_channel=2)
    (tmp_path / "CSC3.ncs").write_bytes(bytes(16384))  # not recorded
    expected = COUNTS[:, :2] * GAIN_UV
    expected[700:901, 0] = expected[3000:, 1] = np.nan
    recording = open_recording(tmp_path)
    np.testing.assert_allclose(recording.read(), expected, atol=1e-3)
    assert recording.channel_names == ("L2 - E1", "L2 - E2")
    assert len(recording.gaps) == 2


def test_neuralynx_rate_comes_from_the_timestamps(tmp_path):
    recording = opened(write.neuralynx(tmp_path, noise_counts(40960), true_hz=1999.75))
    assert recording.rate_hz == pytest.approx(1999.75, abs=1e-3)
    assert (recording.n_samples, len(recording.gaps)) == (40960, 0)


def test_discontinuous_edf(tmp_path):
    path, _ = write.edf(tmp_path, COUNTS[:192])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+0.064", b"+0.564")
    path.write_bytes(content)
    lfp = open_recording(path).read()
    assert np.isnan(lfp[128:1128]).all()
    np.testing.assert_allclose(lfp[1128:], COUNTS[128:192] * GAIN_UV, atol=1e-3)


def test_edf_signals_at_two_rates_are_streams(tmp_path):
    import edfio

    signals = [edfio.EdfSignal(np.arange(2.0 * n), n, physical_dimension="uV") for n in (1000, 100)]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    with pytest.raises(InputError, match=r"1000Hz, 100Hz.*data\.stream"):
        open_recording(tmp_path / "a.edf")
    assert open_recording(tmp_path / "a.edf", stream="100Hz").n_samples == 200


@pytest.mark.parametrize(
    ("name", "second"),
    [
        ("open_ephys", {"recording": 2}),
        ("open_ephys_legacy", {"ending": "_2"}),
        ("spike_glx", {"trigger": 1}),
    ],
)
def test_segments_are_listed_and_picked(name, second, tmp_path):
    WRITERS[name](tmp_path, COUNTS)
    WRITERS[name](tmp_path, COUNTS[1024:2048], **second)
    for options in ({}, {"segment": 2}):
        with pytest.raises(InputError, match=r"2 segments: 0 \(.*, 1 \(.*data\.segment"):
            open_recording(tmp_path, **options)
    lfp = open_recording(tmp_path, segment=1).read()
    np.testing.assert_allclose(lfp, COUNTS[1024:2048] * GAIN_UV, atol=1e-3)


def test_intan_files_of_one_session_are_one_recording(tmp_path):
    for name, gap in {"s_1": (1024, 4096), "s_2": (0, 2048)}.items():
        write.intan(tmp_path, COUNTS, gap=gap)[0].rename(tmp_path / f"{name}.rhd")
    recording, expected = open_recording(tmp_path), COUNTS * GAIN_UV
    expected[1024:2048] = np.nan
    np.testing.assert_allclose(recording.read(1000), expected[1000:], atol=2e-3)
    assert list(recording.gaps) == [(1024 / RATE_HZ, 2047 / RATE_HZ)]
    write.intan(tmp_path, COUNTS)
    with pytest.raises(InputError, match=r"s_1\.rhd does not continue a\.rhd"):
        open_recording(tmp_path)


def test_spike_glx_streams(tmp_path):
    write.spike_glx(tmp_path, COUNTS)
    write.spike_glx(tmp_path, COUNTS, band="ap")
    with pytest.raises(InputError, match=r"imec0\.ap, imec0\.lf.*data\.stream"):
        open_recording(tmp_path)
    assert open_recording(tmp_path, stream="lf").gain_uv == pytest.approx([GAIN_UV] * 3)
    assert open_recording(next(tmp_path.rglob("*.ap.bin"))).gain_uv == pytest.approx(GAIN_UV / 2)


def test_open_ephys_opens_from_any_level(tmp_path):
    write.open_ephys(tmp_path, COUNTS)
    signal = next(tmp_path.rglob("continuous.dat"))
    for path in [signal, *signal.parents[:6], next(tmp_path.rglob("*.oebin"))]:
        recording = open_recording(path)
        assert recording.raw.shape == COUNTS.shape
        assert recording.name.startswith(f"{tmp_path.name}/Record Node 101/")


def test_nwb_series_are_listed_and_invalid_times_left_out(tmp_path):
    import pynwb

    def extend(file, electrodes):
        wide = {"data": np.ones((500, 3)), "electrodes": electrodes, "rate": 3e4}
        file.add_acquisition(pynwb.ecephys.ElectricalSeries(name="wideband", **wide))
        file.add_invalid_time_interval(10.5, 11.0)

    path, _ = write.nwb(tmp_path, COUNTS, extend=extend)
    with pytest.raises(InputError, match=r"acquisition/wideband, processing/ecephys/LFP/lfp"):
        open_recording(path)
    missing = np.isnan(open_recording(path, stream="lfp").read()[:, 0])
    assert np.flatnonzero(missing).tolist() == list(range(1000, 2001))


def test_matlab_variables_are_listed_and_picked(tmp_path):
    savemat(tmp_path / "a.mat", {"ca1": COUNTS[:, 0], "ca3": COUNTS[:, 1], "fs": 1017.25})
    with pytest.raises(InputError, match=r"ca1, ca3.*data\.variable"):
        open_recording(tmp_path / "a.mat")
    recording = open_recording(tmp_path / "a.mat", variable="ca3")
    assert recording.rate_hz == 1017.25
    np.testing.assert_array_equal(recording.read()[:, 0], COUNTS[:, 1])


def test_neuroscope_rate_depends_on_the_file_and_skip_is_read(tmp_path):
    write.neuroscope(tmp_path, COUNTS)
    COUNTS.tofile(tmp_path / "a.dat")
    xml = tmp_path / "a.xml"
    xml.write_text(xml.read_text().replace('skip="0"', 'skip="1"'), encoding="utf-16")
    assert [open_recording(tmp_path / f"a.{e}").rate_hz for e in ("dat", "lfp")] == [20000, RATE_HZ]
    assert open_recording(tmp_path / "a.lfp").skipped_channels == (0,)
    assert open_recording(tmp_path).name == "a.lfp"
    xml.rename(tmp_path / "b.xml")
    with pytest.raises(InputError, match=r"several recordings: a\.dat, a\.lfp"):
        open_recording(tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate_hz": 1250}, "says 2000 Hz"),
        ({"n_channels": 4}, "holds 3"),
        ({"gain_uv": 0}, "erase"),
        ({"segment": 1}, "does not apply"),
    ],
)
def test_options_that_contradict_the_file_are_refused(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        opened(write.neuroscope(tmp_path, COUNTS), **options)


def test_a_given_gain_replaces_the_files_and_keeps_its_zero(tmp_path):
    recording = opened(write.intan(tmp_path, COUNTS), gain_uv=-0.5)
    np.testing.assert_allclose(recording.read(), COUNTS * -0.5, atol=1e-2)


def test_a_wrong_channel_count_is_noticed(tmp_path):
    waves = np.sin(np.arange(9000)[:, None] / np.arange(20, 26) + np.arange(6)) * 1000
    written = write.raw(tmp_path, waves.astype(np.int16))
    assert opened(written).notes == ()
    assert "looks like 6 channels" in opened(written, n_channels=4).notes[0]


class Bomb:
    def __reduce__(self):
        return pytest.fail, ("a user's file was unpickled",)


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([Bomb()], dtype=object)
    np.save(tmp_path / "a.npy", objects)
    (tmp_path / "b.npy").write_bytes(pickle.dumps(Bomb()))
    (tmp_path / "c.pkl").write_bytes(pickle.dumps(Bomb()))
    for name in ("a.npy", "b.npy", "c.pkl"):
        with pytest.raises(InputError):
            open_recording(tmp_path / name, rate_hz=1000)
    np.savez(tmp_path / "a.npz", lfp=COUNTS, notes=objects, fs=1000)
    assert open_recording(tmp_path / "a.npz").n_channels == 3


def test_a_plain_file_needs_no_optional_library(tmp_path):
    write.neuroscope(tmp_path, COUNTS)
    code = (
        "import sys; from swrnet.commands.main import main;"
        "assert main(['info', 'data.path=' + sys.argv[1]]) == 0;"
        "assert not {'h5py', 'neo', 'openpyxl', 'torch', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True, capture_output=True)
