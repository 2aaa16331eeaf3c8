"""Every model becomes C, carries a start-up test vector, and is halted when it runs away."""

import ctypes
import json
import runpy
from pathlib import Path

import numpy as np
import onnx
import pytest
import torch
from hydra import compose, initialize_config_module
from native import Library, quick_library, with_feedback
from omegaconf import OmegaConf
from rig import bursts, write_model

from swrnet.detectors.catalogue import build_detector
from swrnet.detectors.detector import Window
from swrnet.runtime import StreamingDetector
from swrnet.runtime.model_file import GraphRunner
from swrnet.simulation.ripples import RippleSimulator
from swrnet.training.model_choice import ModelChoice

ROOT = Path(__file__).parents[2]
MODELS = sorted({path.stem for path in (ROOT / "conf/model").glob("*.yaml")} - {"module"})
HOST = runpy.run_path(str(ROOT / "export/host.py"))


def fitted(name, n_channels):
    with initialize_config_module("swrnet.conf", version_base="1.3"):
        config = compose("train", [f"model={name}"])
    model = ModelChoice.parse(OmegaConf.to_container(config.model, resolve=True))
    settings = model.detector_settings
    settings |= {key: values[0] for key, values in model.tune.items() if settings.get(key) is None}
    torch.manual_seed(0)
    detector = build_detector(model.kind, settings, 1000.0, n_channels)
    duration_s = detector.warmup_samples // 1000 + 9
    lfp = bursts(range(duration_s), duration_s, n_channels=n_channels)
    inside = torch.arange(len(lfp)) % 1000 < 40
    detector.fit([Window(torch.tensor(lfp), inside.float(), detector.warmup_samples)])
    with torch.no_grad():
        for weights in detector.parameters():  # so that no path is hidden behind a zero
            weights += 0.05 * torch.randn_like(weights)
    return detector, lfp


def assert_halts(path, lfp, threshold, must_run_away, rate_hz=1000):
    """With no stop, artefacts keep a library firing. With it, they end in an alarm."""
    guarded, unguarded = Library(path), Library(path)
    unguarded.set_runaway_limit(ctypes.c_double(0))
    for library in (guarded, unguarded):
        library.set_threshold(ctypes.c_float(threshold))
    assert len(with_feedback(guarded, lfp, rate_hz)) <= 60
    if len(with_feedback(unguarded, lfp, rate_hz)) > 60 or must_run_away:
        assert guarded.is_halted() and not unguarded.is_halted()


@pytest.mark.parametrize("name", MODELS)
def test_every_model_passes_its_self_test_in_c_and_its_runaway_is_halted(name, tmp_path):
    detector, lfp = fitted(name, 3)
    model = write_model(tmp_path / "model.onnx", detector, range(lfp.shape[1]), lockout_ms=19)
    path = quick_library(model, tmp_path / "c", lfp[-2500:])
    failed, verdict = Library(path).self_test()
    assert not failed and verdict.startswith("2500 scores"), verdict
    lfp = bursts(np.arange(0, 12, 0.4), 12, n_channels=3)
    result = StreamingDetector(model).process(lfp)
    # jadhav's own threshold rises with the artefacts, until they no longer trigger.
    assert_halts(path, lfp, np.quantile(result.scores[~result.blocked], 0.9), name != "jadhav")

    session = GraphRunner(model.read_bytes()).onnx
    vector = json.loads(session.get_modelmeta().custom_metadata_map["swrnet_test_vector"])
    HOST["check_runtime"](session, vector)
    assert np.ptp(vector["score"]) > 10 * vector["tolerance"]


@pytest.mark.parametrize("name", ["pretrained", "pretrained_consensus"])
def test_a_pretrained_model_follows_the_level_across_a_gap_and_cannot_run_away(name, tmp_path):
    model = ROOT / f"swrnet/runtime/models/{name}.onnx"
    path, detector = quick_library(model, tmp_path), StreamingDetector(model)
    library, rate_hz = Library(path), round(detector.input_rate_hz)
    lfp = RippleSimulator(duration_s=10, rate_hz=rate_hz).simulate()[0].read(channels=[6])
    for part in np.split(3 * lfp, [8 * rate_hz]):
        result = detector.process(part)
        assert library.feed(part) == len(result.triggers)
        assert library.score() == pytest.approx(result.scores[-1], abs=1e-3)
        level = library.level(0)
        detector.restart(), library.gap(ctypes.c_int64(0))
        assert library.level(0) == level > 0
    assert_halts(path, lfp, detector.threshold, must_run_away=False, rate_hz=rate_hz)


def test_a_host_refuses_a_runtime_that_ignores_the_activation_as_tract_does(tmp_path):
    model = onnx.load(write_model(tmp_path / "model.onnx"))
    for node in model.graph.node:
        kept = [each for each in node.attribute if not each.name.startswith("activation")]
        del node.attribute[:]
        node.attribute.extend(kept)
    onnx.save(model, tmp_path / "as tract runs it.onnx")
    HOST["Detector"](str(tmp_path / "model.onnx"))
    with pytest.raises(ValueError, match="wrong scores"):
        HOST["Detector"](str(tmp_path / "as tract runs it.onnx"))
