from pathlib import Path

import numpy as np
import pytest
from rig import bursts, found, logged_samples, read_rows, write_model

DATA = "data.path=lfp.npy", "data.rate_hz=1000", "data.gain_uv=1"


def times_s(path):
    return [row["time_s"] for row in read_rows(path)]


def test_it_gives_the_triggers_that_the_run_scored(swrnet, gevec_run):
    swrnet("detect", f"onnx={gevec_run / 'model.onnx'}", "data.simulator.duration_s=120")
    assert times_s("triggers.csv") == times_s(gevec_run / "triggers.csv") != []


def test_so_it_does_with_resampling_and_a_cap(swrnet):
    data = "data.simulator.duration_s=90", "data.simulator.rate_hz=1500"
    words = "model=bandpass", "data.model_rate_hz=1100", "trigger.max_per_second=1"
    swrnet("train", *data, *words, "out=run")
    assert "more capped" in swrnet("detect", "onnx=run/model.onnx", *data).out
    assert times_s("triggers.csv") == times_s("run/triggers.csv") != []


@pytest.fixture
def model(swrnet):
    np.save("lfp.npy", np.c_[bursts([0.5, 1.0], 1.5), bursts([0.2, 0.95], 1.5)])
    return f"onnx={write_model('model.onnx')}"


@pytest.mark.parametrize(
    ("words", "expected_s", "said"),
    [
        ([], [0.5, 1.0], "2 triggers in"),
        (["trigger.veto_channel=1", "trigger.veto_uv=100"], [0.5], "(1 more vetoed)"),
        (["trigger.sham=true"], [0.5, 1.0], "(all sham)"),
        (["trigger.delay_ms=200"], [0.7, 1.2], "2 triggers"),
        (["data.channels=[1]", "trigger.lockout_ms=900"], [0.2], "1 triggers"),
        (["threshold.value=1e6"], [], "0 triggers"),
    ],
)
def test_the_controls(swrnet, model, words, expected_s, said):
    assert said in swrnet("detect", model, *DATA, *words).out
    assert found(logged_samples("triggers.csv")) == expected_s


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("data.channels=[5]", "Too few channels"),
        ("data.channels=[0,1]", "trained on channels [0]"),
        ("data.channels=all", "List the channels"),
        ("data.test_fraction=0.2", "no effect"),
        ("data.simulator.seed=2", "no effect"),
        ("out=lfp.npy", "exists"),
    ],
)
def test_bad_input(swrnet, model, word, message):
    assert message in swrnet("detect", model, *DATA, word, code=1).err
    assert not Path("triggers.csv").exists()
