import html
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from rig import read_rows
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import swrnet as api
from swrnet.api.models import model_choice
from swrnet.detectors import build_detector
from swrnet.detectors.stages.stage import Chain
from swrnet.presets import preset_names
from swrnet.recordings import Events, open_recording
from swrnet.runtime import StreamingDetector
from swrnet.simulation.ripples import RippleSimulator


@pytest.fixture(scope="module")
def lfp():
    return RippleSimulator(duration_s=60).simulate()[0].read(channels=[5, 6, 10])


@pytest.mark.parametrize("model", ["gevec_full", "filterbank_rnn"])
def test_an_array_gives_the_command_lines_run(swrnet, lfp, model):
    run = api.train(lfp, rate_hz=1000, model=model, trainer={"steps": 10}, seed=1)
    assert "Test part" in repr(run) and list(Path().iterdir()) == []
    run.export("model.onnx")
    run.save("saved")
    np.save("a.npy", lfp)
    words = "data.path=a.npy", "data.rate_hz=1000", f"model={model}", "trainer.steps=10", "seed=1"
    swrnet("train", *words, "out=run")
    expected = [round(1000 * float(row["time_s"])) for row in read_rows("run/triggers.csv")]
    assert list(StreamingDetector("model.onnx").process(lfp).triggers) == expected != []
    assert run.metrics == json.loads(Path("saved/metrics.json").read_text())
    assert run.metrics["test"] == api.load_run("run").metrics["test"]
    assert {p.name for p in Path("saved").iterdir()} == {p.name for p in Path("run").iterdir()}
    tags = [
        EventAccumulator(f"{f}/tensorboard").Reload().Tags()["scalars"] for f in ("saved", "run")
    ]
    assert set(tags[0]) == set(tags[1]) - {"epoch"}


def test_a_loaded_run_is_the_run_that_was_saved(swrnet, lfp):
    run = api.train(lfp, 1000, model={"name": "gevec", "delays": 4}, data={"channels": 1})
    loaded = api.load_run(api.load_run(run.save("a")).save("b"))
    assert loaded.metrics == run.metrics and run.metrics["settings"]["delays"] == 4
    x = torch.tensor(lfp[:500, [1]])
    torch.testing.assert_close(loaded.detector(x), run.detector(x))
    assert loaded.export().read_bytes() == Path("a/model.onnx").read_bytes()
    swrnet("evaluate", "run=a", "data.simulator.duration_s=40", "data.channels=6", "out=a.json")
    scored = loaded.evaluate(data={"simulator": {"duration_s": 40}, "channels": [6]})
    assert scored["deployed"] == json.loads(Path("a.json").read_text())["deployed"]
    assert "<img" in html.unescape(loaded._repr_html_())
    with pytest.raises(api.InputError, match="overwrite"):
        run.save("b")


def test_labels_come_as_events_pairs_or_a_file(swrnet, lfp):
    np.save("a.npy", lfp)
    swrnet("label", "data.path=a.npy", "data.rate_hz=1000", "out=events.csv")
    events = api.label(open_recording(lfp, rate_hz=1000))
    assert isinstance(events, Events) and len(events) == len(read_rows("events.csv"))
    forms = events, np.c_[events.start_s, events.stop_s], list(events), "events.csv"
    results = [api.train(lfp, 1000, model="bandpass", labels=each).metrics for each in forms]
    assert len({each["trigger"]["threshold"] for each in results}) == 1


@pytest.mark.parametrize(
    ("keys", "fix"),
    [
        ({"rate_hz": None}, "rate"),
        ({"model": "lstm"}, "filterbank_rnn"),
        ({"model": 3}, "nn.Module"),
        ({"model": "module"}, "_target_"),
        ({"model": {"name": "gevec", "delay": 3}}, "Unknown key model.delay"),
        ({"labels": "concensus"}, "consensus"),
        ({"labels": np.zeros((3, 3))}, r"\(n, 2\)"),
        ({"labels": [[2, 1]]}, "stop"),
        ({"labels": [[20_000, 20_050], [30_000, 30_050]]}, "(?i)samples|second|outside"),
        ({"data": {"path": "a.npy"}}, "once"),
        ({"data": [0]}, "dict"),
        ({"trainer": {"step": 3}}, "Unknown key trainer.step"),
        ({"seed": -1}, "seed"),
        ({"recording": []}, "empty"),
    ],
    ids=str,
)
def test_bad_input(lfp, keys, fix):
    with pytest.raises(api.InputError, match=fix):
        api.train(**{"recording": lfp, "rate_hz": 1000, "model": "bandpass"} | keys)


def test_training_leaves_the_process_as_it_found_it(tmp_path):
    script = """
import logging, signal, sys, threading, warnings
import swrnet
assert not {"torch", "numpy", "matplotlib"} & set(sys.modules)
swrnet.label(data={"simulator": {"duration_s": 20}})
assert not {"torch", "lightning", "matplotlib"} & set(sys.modules)
import torch, lightning
torch.set_num_threads(3)
def state():
    loggers = map(logging.getLogger, ["", "swrnet", "lightning", "lightning.pytorch"])
    return [
        [(each.level, list(each.handlers), each.propagate) for each in loggers],
        [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)],
        torch.get_num_threads(), threading.active_count(), torch.get_rng_state().tolist(),
    ]
before = state()
swrnet.train(data={"simulator": {"duration_s": 40}}, trainer={"steps": 3, "threads": 1}, out="a")
assert state() == before, (state()[:4], before[:4])
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("name", sorted(set(preset_names("model")) - {"module"}))
def test_a_model_is_built_by_name_or_by_kind_with_one_set_of_defaults(name):
    choice = model_choice(name, (100, 200)).candidates()[0]
    expected = choice.build(1000, 2).settings
    assert build_detector(name, {}, 1000, 2).settings == expected
    assert build_detector(choice.kind, choice.detector_settings, 1000, 2).settings == expected


def test_a_chain_refuses_a_plain_module():
    with pytest.raises(api.InputError, match="model="):
        Chain(mine=torch.nn.Linear(1, 1))
