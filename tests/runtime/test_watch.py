"""The signal's level on the rig, for models that follow it and those that do not."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from detectors.engines import fitted
from rig import Collecting, Scripted, blocks_of, bursts, stream, write_model

from swrnet import InputError
from swrnet.detectors import build_detector
from swrnet.detectors.level.reference import median_rms_uv
from swrnet.recordings import open_recording
from swrnet.runtime import StreamingDetector, model_file

BAND_HZ = (100, 200)
LFP = bursts(np.arange(1, 120, 3), 120)
LATER = np.arange(len(LFP))[:, None] >= 45_000


def feed(detector, lfp):
    for block in np.array_split(lfp, len(lfp) // 700):
        detector.process(block)


def level_of(lfp, rate_hz=1000):
    levels_uv = median_rms_uv(SimpleNamespace(band_hz=BAND_HZ, rate_hz=rate_hz), [lfp])
    return {"band_hz": BAND_HZ, "reference_uv": levels_uv.tolist()}


def following(**settings):
    """The arguments of `write_model` for a detector that follows the level."""
    settings = {"band_hz": BAND_HZ, "follow_level": True} | settings
    detector = fitted(build_detector("smoothed_power", settings, 1000.0, 1), LFP)
    return {"detector": detector, "about": {"level": detector.level_info()}}


def test_the_level_is_the_backgrounds_rms_in_the_band():
    # White noise of 15 µV has a fifth of its power in the band. The median of short RMS is lower.
    assert level_of(LFP)["reference_uv"] == [pytest.approx(15 * 0.2**0.5, rel=0.05)]
    assert level_of(0 * LFP)["reference_uv"] == [0]


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("from_the_start", [False, True])
@pytest.mark.parametrize(("gain", "n_warnings"), [(1, 0), (1.25, 0), (1.55, 1), (1 / 1.55, 1)])
def test_a_fixed_model_warns_of_a_change(
    tmp_path, caplog, is_old, from_the_start, gain, n_warnings
):
    about = {} if is_old else {"level": level_of(LFP)}
    detector = StreamingDetector(write_model(tmp_path / "m.onnx", sd_uv=LFP.std(), about=about))
    feed(detector, np.where(LATER | from_the_start, gain * LFP, LFP))
    assert caplog.text.count("CHECK CHANNEL 0") == len(detector.odd_channels) == n_warnings
    expected = 1 if is_old and from_the_start else gain
    assert detector.levels == [pytest.approx(expected, rel=0.05)]


def test_artefacts_are_no_change_of_level(tmp_path, caplog):
    lfp = LFP[:70_000] + 1500 * (np.arange(70_000)[:, None] % 1000 < 10)
    StreamingDetector(write_model(tmp_path / "m.onnx", sd_uv=LFP.std())).process(lfp)
    assert "CHECK" not in caplog.text


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("name", ["rat-rest", "rat-awake"])
def test_real_recordings_raise_no_alarm(tmp_path, shared_data, caplog, name, is_old):
    lfp = open_recording(shared_data / name / f"{name}.lfp").read()
    for column in lfp.T[:, :, None]:
        trained = column[: len(column) // 2]
        about = {} if is_old else {"level": level_of(trained, 1500)}
        power = build_detector("bandpass", {}, 1500.0, 1)
        path = write_model(tmp_path / "m.onnx", power, sd_uv=trained.std(), about=about)
        StreamingDetector(path).process(column)
    assert "CHECK" not in caplog.text


@pytest.mark.parametrize(
    ("gain", "settings", "expected"),
    [
        (1, {}, ""),
        (2, {}, "has moved to"),
        (4.3, {}, "can follow no further"),
        (2, {"freeze_level_after_s": 20}, "times that at the start"),
    ],
)
def test_a_following_model_tells_of_its_level(tmp_path, caplog, gain, settings, expected):
    detector = StreamingDetector(write_model(tmp_path / "m.onnx", **following(**settings)))
    feed(detector, np.where(LATER, gain * LFP, LFP))
    assert expected in caplog.text and bool(expected) == bool(caplog.text)
    assert detector.levels == [pytest.approx(1 if settings else min(gain, 4), rel=0.15)]


def test_the_level_outlasts_a_gap_but_not_a_reset(tmp_path):
    detector = StreamingDetector(write_model(tmp_path / "m.onnx", **following()))
    feed(detector, 2 * LFP[:30_000])
    before = detector.levels
    detector.restart(60)
    assert detector.levels == before == [pytest.approx(2, rel=0.15)]
    detector.reset()
    assert detector.levels == [1]


def test_a_session_logs_the_level(tmp_path):
    lfp = 2 * LFP[:21_000]
    script = blocks_of(lfp, length=500) + blocks_of(lfp[:1500], length=500)
    rows, summary, messages = stream(tmp_path, Scripted(script), [Collecting()], **following())
    assert (rows[-1]["acquisition"], float(rows[-1]["level"])) == ("1", pytest.approx(2, rel=0.15))
    assert [each["time_s"] for each in summary["levels"]] == [10, 20]
    assert f"level {summary['level'][0]:.2f}" in messages


@pytest.mark.parametrize("wrong", [{"state_indices": [10**6]}, {"reference_uv": [1, 2]}])
def test_a_level_that_does_not_fit_the_graph_is_refused(tmp_path, wrong):
    path = write_model(tmp_path / "m.onnx", about={"level": level_of(LFP[:999]) | wrong})
    with pytest.raises(InputError, match="damaged"):
        StreamingDetector(path)


def test_a_shipped_model_is_found_by_name_unless_a_file_has_that_name(tmp_path, monkeypatch):
    (tmp_path / "models").mkdir()
    monkeypatch.setattr(model_file, "SHIPPED_FOLDER", tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    write_model("models/pretrained.onnx", threshold=1)
    assert StreamingDetector("pretrained", channels=[3]).threshold == 1
    shutil.move(write_model("own.onnx", threshold=2), "pretrained")
    assert StreamingDetector("pretrained").threshold == 2
    with pytest.raises(InputError, match="one of: pretrained"):
        StreamingDetector("pretrianed")
