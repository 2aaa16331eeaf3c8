import shlex
import subprocess
import sys
from pathlib import Path

import dirt
import numpy as np
import pytest

from swrnet.inspection.info import survey
from swrnet.recordings import Recording
from swrnet.shell import command_line
from swrnet.simulation.ripples import RippleSimulator


@pytest.fixture(scope="module")
def lfp():
    return RippleSimulator(duration_s=60).simulate()[0].read()


def test_faulty_channels_are_named_and_avoided(lfp):
    healthy = survey(Recording(lfp, 1000))
    assert [each.faults for each in healthy.channels] == [[]] * 16
    assert [each.rms_uv for each in healthy.channels] == pytest.approx(lfp.std(axis=0), rel=1e-3)
    best, messy = healthy.advice.ripple_channel, lfp.copy()
    messy[:, 0], messy[:, 1] = 7, np.nan
    messy[:, 2] = messy[:, 2].clip(-200, 200)
    messy[:, 13] = messy[:, 12] / 2 + 5000
    messy[:, 14] += 400 * np.sin(2 * np.pi * 60.1 * np.arange(len(lfp)) / 1000)
    messy[:, 3] += 25 * np.sin(2 * np.pi * 150 * np.arange(len(lfp)) / 1000)
    messy[45_000:, 15] = 0
    found = survey(Recording(messy, 1000, skipped_channels=(best,)), test_start_s=36)
    faults = {
        i: each.faults[0].split(" (")[0] for i, each in enumerate(found.channels) if each.faults
    }
    assert faults == {
        0: "flat",
        1: "missing",
        2: "saturated",
        3: "50 Hz mains",
        best: "marked as skipped",
        13: "duplicate of 12",
        14: "60 Hz mains",
        15: "flat or missing 25% of the time",
    }
    assert abs(found.advice.ripple_channel - best) == 1
    assert found.advice.sharp_wave_channel not in [*faults, None]


def test_ripples_in_the_test_part_do_not_pick_the_channel(lfp):
    swapped = lfp[:, [6, 0]]
    swapped[30_000:] = swapped[30_000:, ::-1] * [1, 3]
    assert survey(Recording(swapped, 1000)).advice.ripple_channel == 1
    assert survey(Recording(swapped, 1000), test_start_s=30).advice.ripple_channel == 0


def test_the_suggested_command_runs(swrnet, lfp):
    name = "[old] rat's $HOME; é.npy"
    holed = lfp[:, [6, 11]] / 1e6
    holed[5000:6000] = np.nan
    np.save(name, holed)
    out = swrnet("info", f"data.path={name}", "data.rate_hz=1000", "out=a.png").out
    assert "guessed from the amplitude" in out
    assert "5.000–5.999 s" in out
    assert sorted(path.name for path in Path().iterdir()) == [name, "a.png"]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "exists" in swrnet("info", "out=a.png", code=1).err
    program, *words = shlex.split(out.partition("Next:\n")[2].splitlines()[0])
    assert (program, words[1]) == ("swrnet", f"data.path={name}")
    swrnet(*words, "model=bandpass", "out=run")
    assert Path("run/model.onnx").is_file()


@pytest.mark.parametrize(
    ("signal", "rate_hz", "message"),
    [
        (np.zeros((5000, 2)), 1000, "No channel holds enough signal"),
        (np.full((5000, 2), np.nan), 30_000, "No channel holds enough signal"),
        (np.array([5.0, -80, 40]), 1000, "No channel holds enough signal"),
        (np.sin(np.arange(5000)) * 100, 256, "too low for ripples"),
    ],
)
def test_hopeless_recordings_are_still_described(signal, rate_hz, message, swrnet):
    np.save("a.npy", signal)
    assert message in swrnet("info", "data.path=a.npy", f"data.rate_hz={rate_hz}", "out=a.svg").out


def test_windows_quoting():
    words = ["a=C:\\x\\y.lfp", "a=[0,1]", "a=C:\\my rat\\", "a=it's $x"]
    expected = "a=C:\\x\\y.lfp \"a=[0,1]\" \"a=C:\\my rat\\\\\" 'a=it''s $x'"
    assert command_line(words, windows=True) == expected


def test_noise_gets_no_ripple_channel_and_no_command(swrnet):
    np.savez("noise.npz", lfp=dirt.pink(120, 4), fs=1000)
    out = swrnet("info", "data.path=noise.npz", "out=a.png").out
    assert "Nothing stands out from noise" in out
    assert "swrnet train" not in out and "  ripples" not in out
    for words in (
        ["label"],
        ["train", "model=bandpass", "labels=sadowski", "labels.high=3", "out=run"],
    ):
        finished = swrnet(*words, "data.path=noise.npz")
        assert "Nothing stands out from noise" in finished.err and "Try" not in finished.err


def test_artefacts_gaps_and_a_shift_are_reported(swrnet):
    lfp, ripples = dirt.probe(100)
    times_s = dirt.quiet_times_s(ripples, 100)
    lfp = dirt.add(lfp[:, [5, 10, 15]], times_s, dirt.SHAPES["decay"], [1, 1, 4])
    lfp[70_000:] *= 3
    lfp[[1000, 2000, 3000, 3001, 3002]] = np.nan
    np.savez("rat.npz", lfp=lfp, fs=1000)
    out = swrnet("info", "data.path=rat.npz").out
    assert f"{np.sum(times_s < 60)} artefacts" in out and "labels.channels=[0]" in out
    assert "2 gaps of one or two samples" in out and "labelling loses 0.2 s" in out
    assert "level shifts" in out and "labels.running_s=20" in out.partition("Next:")[2]


def test_a_recording_of_one_second_has_a_spectrum():
    found = survey(Recording(np.random.default_rng(0).normal(0, 50, (2000, 1)), 2000), 0.6)
    assert found.channels[0].ripple_uv == pytest.approx(50 * 0.1**0.5, rel=0.2)


def test_review_shows_the_sharp_wave_channel_that_info_names(swrnet, monkeypatch):
    shown, data = [], "data.simulator.duration_s=60"
    monkeypatch.setattr("swrnet.review.server.serve", lambda review, _: shown.append(review))
    swrnet("review", data, "port=0")
    named = swrnet("info", data).out.partition("Sharp-wave channel")[2].split()[0]
    assert shown[0].traces.sharp_wave_channel == int(named)
    assert shown[0].traces.label_channels != [int(named)]


STORED = Path(__file__).parents[1] / "stored" / "1" / "gevec"


@pytest.mark.parametrize(
    ("key", "path"),
    [
        ("run", STORED),
        ("data.path", STORED),
        ("onnx", STORED / "model.onnx"),
        ("data.path", STORED / "model.onnx"),
    ],
)
def test_a_run_or_a_model_file_is_described(swrnet, key, path):
    out = swrnet("info", f"{key}={path}").out
    for fact in ("gevec", "channels [6]", "1000 Hz", "8.42435", "lockout_ms=33.5", "recall 1.00"):
        assert fact in out
    assert "simulated animal 0 (0.5 min, simulated)" in out and "10.0 false triggers" in out


def test_describing_a_model_loads_no_torch():
    script = (
        "import sys; from swrnet.commands.main import main; main(['info', sys.argv[1]]);"
        "sys.exit(bool({'torch', 'matplotlib'} & set(sys.modules)))"
    )
    finished = subprocess.run([sys.executable, "-c", script, f"run={STORED}"], capture_output=True)
    assert finished.returncode == 0 and b"gevec" in finished.stdout


def test_what_is_no_model_is_refused(swrnet):
    Path("a.onnx").write_text("text")
    assert "not a swrnet model" in swrnet("info", "data.path=a.onnx", code=1).err
    assert "not a finished run" in swrnet("info", "run=nowhere", code=1).err
    assert "one thing at a time" in swrnet("info", "run=a", "onnx=b", code=1).err
