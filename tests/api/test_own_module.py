import shutil
import subprocess
import sys
from pathlib import Path

import networks
import numpy as np
import pytest
import torch
from torch import nn
from torch.nn import functional

import swrnet as api
from swrnet.detectors.own.checks import checked_stage
from swrnet.runtime import StreamingDetector
from swrnet.simulation.ripples import RippleSimulator

QUICK = ["data.simulator.duration_s=40", "trainer.steps=3"]


@pytest.fixture(scope="module")
def lfp():
    return RippleSimulator(duration_s=150).simulate()[0].read(channels=[6, 10])


class Plain(nn.Module):
    """`function(x, layer)` on `(batch, channel, time)`."""

    def __init__(self, function, layer=None):
        super().__init__()
        self.function, self.layer = function, layer

    def forward(self, x):
        return self.function(x.transpose(1, 2), self.layer)[:, 0]


class Carrying(nn.Module):
    def __init__(self, function, layer, state_size=4):
        super().__init__()
        self.function, self.layer, self.state_size = function, layer, state_size

    def forward(self, x, state):
        return self.function(x, state, self.layer)


def padded(left, right=0):
    return lambda x, layer: layer(functional.pad(x, (left, right)))


def over_time(x, layer):
    return layer(x.transpose(1, 2))[0].sum(2)[:, None]


def gru(x, state, layer):
    y, h = layer(x, state[None])
    return y[..., 0], h[0]


def cell_by_cell(x, state, layer):
    scores = []
    for sample in x.unbind(1):
        state = layer(sample, state)
        scores.append(state[:, 0])
    return torch.stack(scores, 1), state


def zeroed(layer):
    nn.init.zeros_(layer.weight)
    return layer


def strided(x, layer):
    return layer(functional.pad(x, (1, 0))).repeat_interleave(2, 2)[..., : x.shape[2]]


REFUSED = {
    "centred": (Plain(padded(0), nn.Conv1d(1, 1, 9, padding=4)), "not causal.*pads both ends"),
    "one ahead": (Plain(padded(7, 1), nn.Conv1d(1, 1, 9)), "at least 1 sample later"),
    "hidden by zeros": (Plain(padded(7, 1), zeroed(nn.Conv1d(1, 1, 9))), "not causal"),
    "bidirectional": (
        Plain(over_time, nn.LSTM(1, 4, batch_first=True, bidirectional=True)),
        "not causal.*bidirectional=False",
    ),
    "normalised": (Plain(padded(0), nn.InstanceNorm1d(1)), "statistics over time"),
    "unpadded": (Plain(padded(0), nn.Conv1d(1, 1, 9)), "one score for each sample"),
    "strided": (Plain(strided, nn.Conv1d(1, 1, 2, stride=2)), "block by block"),
    "no state": (Plain(over_time, nn.GRU(1, 4, batch_first=True)), "recurrent form"),
    "running sum": (Plain(lambda x, _: x.cumsum(2)), "recurrent form"),
    "time first": (Plain(over_time, nn.GRU(1, 4)), "batch_first"),
    "other channels": (Plain(padded(8), nn.Conv1d(3, 1, 9)), "data.channels"),
    "numpy": (Plain(lambda x, _: torch.from_numpy(np.tanh(x.numpy()))), "cannot be exported"),
    "random": (Plain(lambda x, _: functional.dropout(x)), "called again"),
    "state ignored": (
        Carrying(lambda x, s, layer: gru(x, 0 * s, layer), nn.GRU(1, 4, batch_first=True)),
        "block by block",
    ),
    "no size": (Carrying(gru, nn.GRU(1, 4, batch_first=True), None), "state_size"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_could_not_run_on_a_rig_is_refused(name):
    module, fix = REFUSED[name]
    with pytest.raises(api.InputError, match=fix):
        checked_stage(module, 1)


@pytest.mark.parametrize(
    ("module", "history"),
    [
        (Plain(padded(0), nn.Conv1d(1, 1, 1)), 0),
        (Plain(padded(8), zeroed(nn.Conv1d(1, 1, 9))), 8),
        (Plain(padded(600), nn.Conv1d(1, 1, 2, dilation=600)), 600),
        (networks.Tcn(1, 1000), 19 + 2 * (2 + 6 + 18)),
    ],
)
def test_it_finds_how_far_back_a_module_looks(module, history):
    assert checked_stage(module, 1).history_samples == history


def test_a_refusal_comes_before_any_training(lfp, monkeypatch):
    monkeypatch.setattr("swrnet.training.gradient.train_network", None)
    with pytest.raises(api.InputError, match="not causal"):
        api.train(lfp, 1000, model=REFUSED["centred"][0])


@pytest.mark.parametrize(("network", "least"), [(networks.Tcn, 0.8), (networks.Lstm, 0.7)])
def test_the_examples_learn_and_stream(lfp, network, least, tmp_path):
    run = api.train(lfp, 1000, model=network, trainer={"steps": 250})
    assert run.metrics["test"]["best_case"]["f1"] > least
    detector = StreamingDetector(run.export(tmp_path / "model.onnx"))
    blocks = np.split(lfp[:3000], [1, 2, 50, 1000])
    streamed = np.concatenate([detector.process(block).scores for block in blocks])
    expected = run.detector(torch.tensor(lfp[:3000, detector.channels]))[0].detach()
    np.testing.assert_allclose(streamed, expected, atol=1e-2)


def test_a_built_module_with_a_python_loop_gets_its_channels_and_is_not_changed(lfp):
    module = Carrying(cell_by_cell, nn.GRUCell(2, 4))
    weights = module.layer.weight_ih.clone()
    run = api.train(lfp[:40_000], 1000, model=module, trainer={"steps": 2})
    assert run.metrics["recordings"][0]["channels"] == [0, 1]
    assert run.metrics["export_error"] < 1e-3 and torch.equal(module.layer.weight_ih, weights)
    assert run.finetune(lfp[50_000:90_000], 1000, trainer={"steps": 0}).metrics["model"] == "module"


def test_a_sweep_of_ones_own_network_opens_without_its_code(swrnet):
    shutil.copy(networks.__file__, "my_models.py")
    own = ["model=module", "model._target_=my_models.Tcn"]
    words = ["-m", "hydra/launcher=joblib", "hydra.launcher.n_jobs=1", "+model.width=4,6"]
    command = [sys.executable, "-P", "-m", "swrnet", "train", *own, *QUICK, *words, "out=sweep"]
    subprocess.run(command, check=True, capture_output=True, timeout=240)
    run = next(Path("sweep").glob("*width=6*"))
    code = Path("my_models.py").read_text()
    Path("my_models.py").write_text("open('sprung', 'w')")
    assert "width=4" in swrnet("report", "runs=sweep").out
    swrnet("export", f"run={run}", "threshold.rule=sd")
    swrnet("evaluate", f"run={run}", QUICK[0])
    assert "give it again" in swrnet("finetune", f"run={run}", *QUICK, code=1).err
    assert not Path("sprung").exists()
    Path("my_models.py").write_text(code)
    swrnet("finetune", f"run={run}", *own, *QUICK, "seed=2", "out=child")
    assert api.load_run("child").metrics["settings"]["arguments"] == {"width": 6}
    assert "do not fit" in swrnet("finetune", f"run={run}", *own, "+model.width=5", code=1).err


@pytest.mark.parametrize(
    ("words", "fix"),
    [
        ([], "model._target_"),
        (["model._target_=absent.Net"], "Cannot import absent"),
        (["model._target_=networks.Net"], "no class Net"),
        (["model._target_=networks.Tcn", "+model.depth=3"], "depth"),
    ],
)
def test_a_wrong_target_gets_a_short_message(swrnet, words, fix):
    assert fix in swrnet("train", "model=module", *QUICK, *words, code=1).err
