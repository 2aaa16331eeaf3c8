import shlex
import shutil
from pathlib import Path

import pytest
from rig import read_rows

from swrnet.exporting import c_code
from swrnet.runtime.model_file import load_model


@pytest.fixture
def run(swrnet, gevec_run):
    """A run that has been moved."""
    return Path(shutil.copytree(gevec_run, "moved run"))


def test_it_just_works_and_replaces_nothing(swrnet, run):
    own = (run / "model.onnx").read_bytes()
    for words in ([], [], ["threshold.value=3"], [], ["threshold.value=3"]):
        swrnet("export", f"run={run}", *words)
    assert {path.name for path in run.glob("exported*")} == {"exported.onnx", "exported-2.onnx"}
    assert load_model(run / "exported-2.onnx")[1].trigger.threshold == 3
    words = "export", f"run={run}", "threshold.value=3", f"out={run / 'model.onnx'}"
    assert "exists" in swrnet(*words, code=1).err
    assert (run / "model.onnx").read_bytes() == (run / "exported.onnx").read_bytes() == own
    swrnet(*words, "overwrite=true")
    assert load_model(run / "model.onnx")[1].trigger.threshold == 3


def test_the_stored_figures_are_those_of_the_new_file(swrnet, run):
    words = "threshold.recall=0.3", "trigger.max_per_second=1", "input_rate_hz=30000"
    swrnet("export", f"run={run}", *words, "out=new.onnx")
    old, new = load_model(run / "model.onnx")[1], load_model("new.onnx")[1]
    assert new.trigger.threshold > old.trigger.threshold and new.resampler.step_numerator == 30
    swrnet("detect", "onnx=new.onnx", "data.simulator.duration_s=120")
    in_test_part = [row for row in read_rows("triggers.csv") if float(row["time_s"]) >= 72]
    assert len(in_test_part) == new.performance["test"]["n_triggers"]


def test_a_control_condition_is_stored_and_leaves_the_threshold_alone(swrnet, run):
    done = swrnet("export", f"run={run}", "trigger.delay_ms=200", "threshold.rule=max_f")
    old, new = (load_model(run / name)[1].trigger for name in ("model.onnx", "exported.onnx"))
    assert new == old.changed(delay_ms=200) and "leave out trigger.delay_ms" in done.out


def test_c_is_verified_as_it_is_written(swrnet, run, monkeypatch):
    pytest.importorskip("emx_onnx_cgen")
    if c_code.find_compiler() is None:
        pytest.skip("there is no C compiler")
    words = "export", f"run={run}", "format=c"
    assert "Compiled and verified" in swrnet(*words).out
    monkeypatch.setattr(c_code, "find_compiler", lambda: None)
    assert "NOT VERIFIED" in swrnet(*words).err
    assert [path.name for path in run.glob("exported*")] == ["exported-c"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["format=rust"], "format="),
        (["input_rate_hz=0"], "input_rate_hz"),
        (["threshold.rule=sd", "threshold.recall=0.9"], "different thresholds"),
        (["trigger.veto_channel=1"], "needs both"),
        (
            ["trigger.veto_channel=1", "trigger.veto_uv=9", "trigger.veto_highpass_hz=900"],
            "Nyquist",
        ),
        (["run=absent"], "not a finished run"),
    ],
)
def test_bad_input(swrnet, run, words, message):
    assert message in swrnet("export", f"run={run}", *words, code=1).err
    assert list(run.glob("exported*")) == []


@pytest.mark.parametrize("name", ["pretrained", "pretrained_consensus"])
def test_a_pretrained_model_exports_with_no_recording(swrnet, name):
    assert "simulated data" in swrnet("export", f"run={name}", "data.channels=[4,5,6]").out
    assert load_model("exported.onnx")[1].channels == [4, 5, 6]
    swrnet("detect", "onnx=exported.onnx", "data.simulator.duration_s=40")
    assert len(read_rows("triggers.csv")) > 3
    assert "finetune" in swrnet("export", f"run={name}", "threshold.recall=0.9", code=1).err


def test_a_sweep_exports_its_recommended_run_and_never_a_bad_one(swrnet):
    data = "data.simulator.duration_s=60"
    swrnet("train", "model=smoothed_power", "data.channels=15", data, "out=sweep/bad")
    advice = swrnet("export", "run=sweep", code=1).err.splitlines()[-1]
    swrnet(*shlex.split(advice)[1:])
    swrnet("export", "run=sweep", "out=best.onnx")
    (baseline,) = Path("sweep").glob("*baseline*/model.onnx")
    assert Path("best.onnx").read_bytes() == baseline.read_bytes()
