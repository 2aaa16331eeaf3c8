"""The C and Python hosts give the triggers of `swrnet detect`, and every model becomes C."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from hydra import compose, initialize_config_module
from omegaconf import OmegaConf
from rig import bursts, logged_samples, power_detector, write_model

from swrnet.detectors.catalogue import build_detector
from swrnet.detectors.detector import Window
from swrnet.exporting import c_code
from swrnet.training.job import ModelChoice

ROOT = Path(__file__).parents[2]
MODELS = sorted(path.stem for path in (ROOT / "conf/model").glob("*.yaml"))
# Runs a host where neither swrnet nor SciPy can be imported.
ALONE = """import runpy, sys
sys.modules["swrnet"] = sys.modules["scipy"] = None
runpy.run_path(sys.argv.pop(1), run_name="__main__")"""


@pytest.fixture
def compiler():
    pytest.importorskip("emx_onnx_cgen")
    return c_code.find_compiler() or pytest.skip("there is no C compiler")


@pytest.fixture(
    params=[
        (30_000, 1250.0, {"max_per_second": 4, "lockout_ms": 20}),
        (30_000, 1100.0, {"rearm": True, "lockout_ms": 0, "saturation_uv": 6000}),
        (1000, 1250.0, {}),
        (1000, 1000.0, {}),
    ],
    ids=str,
)
def case(request, swrnet):
    """Three columns of input with faults in it, and what `detect` finds there."""
    input_hz, model_hz, trigger = request.param
    write_model("model.onnx", power_detector(model_hz, 2), [2, 0], input_hz, **trigger)
    lfp = bursts(np.arange(0, 30) / 10, 3, input_hz, n_channels=3) + np.float32(3000)
    for time_s, value in ((0.69, np.nan), (1.29, 1e30), (1.89, 6389), (2.49, -2000)):
        lfp[round(time_s * input_hz) :][:3, 2] = value
    np.save("lfp.npy", lfp)
    data = "data.path=lfp.npy", f"data.rate_hz={input_hz}", "data.gain_uv=1"
    swrnet("detect", "onnx=model.onnx", *data)
    assert len(logged_samples("triggers.csv")) >= 10
    return lfp.tobytes(), logged_samples("triggers.csv")


def run_host(words, data):
    done = subprocess.run([*map(str, words), "3"], input=data, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return list(map(int, done.stdout.split()))


def test_the_python_host(case):
    data, expected = case
    host = sys.executable, "-c", ALONE, ROOT / "export/host.py", "model.onnx"
    assert run_host(host, data) == expected


def test_the_c_host(case, compiler, tmp_path):
    data, expected = case
    for name, content in c_code.generate_c(Path("model.onnx"), bursts([], 1, 1000, 2)).items():
        assert b"alloc(" not in content
        (tmp_path / name).write_bytes(content)
    strict = [*compiler, "-Wall", "-Wextra", "-Wno-type-limits", "-Werror"]
    c_code.build(strict, tmp_path, ROOT / "export/host.c", tmp_path / "host.exe")
    assert run_host([tmp_path / "host.exe"], data) == expected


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
    return detector, lfp[-2500:]


@pytest.mark.parametrize(("name", "n_channels"), [*((m, 3) for m in MODELS), ("filterbank_rnn", 1)])
def test_every_model_passes_its_self_test_in_c(name, n_channels, compiler, tmp_path, monkeypatch):
    monkeypatch.setattr(c_code, "FLAGS", ("-std=c99", "-O0"))  # compiles several times quicker
    detector, excerpt = fitted(name, n_channels)
    model = write_model(tmp_path / "model.onnx", detector, range(n_channels))
    assert c_code.verify_c(c_code.generate_c(model, excerpt)).startswith("2500 scores")
