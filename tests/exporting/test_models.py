"""Every model becomes C, carries a start-up test vector, and is halted when it runs away."""

from pathlib import Path

import pytest
import torch
from hydra import compose, initialize_config_module
from native import Library, quick_library
from omegaconf import OmegaConf
from rig import bursts, write_model

from swrnet.detectors.catalogue import build_detector
from swrnet.detectors.detector import Window
from swrnet.training.job import ModelChoice

ROOT = Path(__file__).parents[2]
MODELS = sorted(path.stem for path in (ROOT / "conf/model").glob("*.yaml"))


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
def test_every_model_passes_its_self_test_in_c(name, n_channels, tmp_path):
    detector, excerpt = fitted(name, n_channels)
    model = write_model(tmp_path / "model.onnx", detector, range(n_channels))
    failed, verdict = Library(quick_library(model, tmp_path / "c", excerpt)).self_test()
    assert not failed and verdict.startswith("2500 scores"), verdict
