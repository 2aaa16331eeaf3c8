"""What every model in conf/model must do."""

from functools import cache

import numpy as np
import pytest
import torch
from hydra import compose, initialize_config_module
from omegaconf import OmegaConf

from swrnet.detectors.catalogue import KINDS, build_detector
from swrnet.detectors.detector import Window
from swrnet.presets import preset_names
from swrnet.runs.checkpoint import load_checkpoint, save_checkpoint
from swrnet.runtime.front_end import WarmUp
from swrnet.runtime.trigger import Trigger, TriggerSettings
from swrnet.training.job import ModelChoice

MODELS = [name for name in preset_names("model") if name != "module"]
RATE_HZ = 1000.0
N_SAMPLES = 3000


@cache
def model_choice(name):
    with initialize_config_module("swrnet.conf", version_base="1.3"):
        config = compose("train", [f"model={name}"])
    return ModelChoice.parse(OmegaConf.to_container(config.model, resolve=True))


def bursts_in_noise(n_samples, n_channels, band_hz, seed):
    rng = np.random.default_rng(seed)
    phase = 2 * np.pi * np.mean(band_hz) * np.arange(n_samples) / RATE_HZ
    inside = phase / (2 * np.pi) % 20 > 15
    lfp = rng.normal(0, 30, (n_samples, n_channels)) + (200 * inside * np.sin(phase))[:, None]
    return lfp.astype(np.float32), inside


@pytest.fixture(scope="module", params=[(m, n) for m in MODELS for n in (1, 3)], ids=str)
def case(request):
    """A fitted detector, input for it, and its scores in one pass."""
    name, n_channels = request.param
    model = model_choice(name)
    settings = model.detector_settings
    settings |= {key: values[0] for key, values in model.tune.items() if settings.get(key) is None}
    band_hz = settings.get("band_hz") or (100, 200)
    torch.manual_seed(0)
    detector = build_detector(model.kind, settings, RATE_HZ, n_channels)
    lfp, inside = bursts_in_noise(detector.warmup_samples + 12_000, n_channels, band_hz, seed=0)
    detector.fit([Window(torch.tensor(lfp), torch.tensor(inside).float(), detector.warmup_samples)])
    with torch.no_grad():
        for weights in detector.parameters():  # so that no path is hidden behind a zero
            weights += 0.02 * torch.randn_like(weights)
    lfp, _ = bursts_in_noise(N_SAMPLES, n_channels, band_hz, seed=1)
    return detector, lfp, torch_scores(detector, [lfp])


@torch.no_grad()
def torch_scores(detector, blocks):
    state, pieces = None, []
    for block in blocks:
        scores, state = detector(torch.tensor(block), state)
        pieces.append(scores.numpy())
    return np.concatenate(pieces)


def onnx_scores(detector, blocks):
    network = detector.runner()
    return np.concatenate([network.process(block) for block in blocks])


ENGINES = pytest.mark.parametrize("run", [torch_scores, onnx_scores])


def random_blocks(values, seed):
    sizes = np.random.default_rng(seed).choice([0, 1, 1, 2, 7, 33, 128, 300], 200)
    return np.split(values, np.cumsum([0, 1, *sizes]))


def test_every_kind_has_a_model():
    assert {model_choice(name).kind for name in MODELS} == set(KINDS)
    assert [model_choice(name).name for name in MODELS] == MODELS


@pytest.mark.parametrize("name", MODELS)
def test_every_value_to_tune_gives_a_detector(name):
    model = model_choice(name)
    assert set(model.tune) <= set(model.detector_settings)
    first = model.detector_settings | {key: values[0] for key, values in model.tune.items()}
    for key, values in model.tune.items():
        for value in values:
            assert build_detector(model.kind, first | {key: value}, RATE_HZ, 2).warmup_samples > 0


@ENGINES
def test_the_future_changes_no_past_score(case, run):
    detector, lfp, _ = case
    changed = lfp.copy()
    changed[2001:] = np.random.default_rng(2).normal(0, 900, changed[2001:].shape)
    before, after = run(detector, [lfp]), run(detector, [changed])
    np.testing.assert_array_equal(after[:2001], before[:2001])
    assert not np.allclose(after[2001:], before[2001:])


@ENGINES
def test_any_blocks_give_the_scores_and_triggers_of_one_pass(case, run):
    detector, lfp, _ = case
    whole, pieces = run(detector, [lfp]), run(detector, random_blocks(lfp, seed=3))
    np.testing.assert_allclose(pieces, whole, rtol=0, atol=1e-5 * np.abs(whole).max())
    upper = np.unique(whole)[int(0.8 * len(np.unique(whole))) : -5]
    widest = np.diff(upper).argmax()
    threshold = float(upper[widest : widest + 2].mean())
    settings = TriggerSettings(threshold=threshold, lockout_ms=30, rearm=detector.rearm)
    expected = Trigger(settings, RATE_HZ).process(whole)
    trigger, fired = Trigger(settings, RATE_HZ), []
    for rows in random_blocks(np.arange(len(lfp)), seed=3):
        fired.extend(rows[trigger.process(pieces[rows])])
    assert fired == list(expected) != []


def test_the_graph_computes_what_the_module_does(case):
    detector, lfp, scores = case
    atol = 1e-4 * np.abs(scores).max()
    np.testing.assert_allclose(onnx_scores(detector, [lfp]), scores, rtol=0, atol=atol)


def test_the_graph_has_the_model_files_ports_and_standard_operators(case):
    model = case[0].to_onnx()
    assert [port.name for port in model.graph.input] == ["lfp", "state"]
    assert [port.name for port in model.graph.output] == ["score", "next_state"]
    assert {node.domain for node in model.graph.node} == {""}


@torch.no_grad()
def test_a_batch_equals_its_rows(case):
    detector, lfp, scores = case
    batch = detector(torch.tensor(np.stack([lfp[:500], lfp[500:1000]])))[0].numpy()
    np.testing.assert_allclose(batch[0], scores[:500], rtol=0, atol=1e-5 * np.abs(scores).max())


def test_a_dc_offset_is_gone_after_the_warm_up(case):
    detector, lfp, _ = case
    lfp = np.resize(lfp, (detector.warmup_samples + N_SAMPLES, lfp.shape[1]))
    warmup_ms = 1000 * detector.warmup_samples / RATE_HZ
    settled = ~WarmUp(warmup_ms, RATE_HZ).process(np.zeros(len(lfp), bool))
    plain, offset = (onnx_scores(detector, [lfp + np.float32(dc)])[settled] for dc in (0, 5000))
    assert np.abs(offset - plain).max() < 0.05 * np.ptp(plain)


def test_silence_gives_finite_scores(case):
    detector, lfp, _ = case
    assert np.isfinite(onnx_scores(detector, [np.zeros_like(lfp)])).all()


def test_a_checkpoint_restores_the_detector(case, tmp_path):
    detector, lfp, scores = case
    save_checkpoint(tmp_path / "checkpoint.ckpt", detector, "name")
    restored, _ = load_checkpoint(tmp_path / "checkpoint.ckpt")
    np.testing.assert_array_equal(torch_scores(restored, [lfp]), scores)
