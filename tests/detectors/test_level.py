"""The level follower, on simulated noise whose level is known."""

import numpy as np
import pytest
import torch
from detectors.engines import assert_close, fitted
from scipy import signal

from swrnet import InputError
from swrnet.detectors import build_detector
from swrnet.detectors.detector import Window
from swrnet.detectors.graph import without_shortcuts
from swrnet.detectors.level.freezing import freeze_level
from swrnet.presets import preset_names
from swrnet.runtime.model_file import GraphRunner, ModelInfo
from swrnet.runtime.trigger import TriggerSettings

RATE_HZ = 1000
TIMES_S = np.arange(120 * RATE_HZ)[:, None] / RATE_HZ
LATER = TIMES_S >= 60


def noise(seed, band_hz, rms_uv, n_channels=1):
    sos = signal.butter(1, band_hz, "bandpass", output="sos", fs=RATE_HZ)
    white = np.random.default_rng(seed).normal(size=(len(TIMES_S), n_channels))
    shaped = signal.sosfilt(sos, white, axis=0)
    return (rms_uv * shaped / shaped.std()).astype(np.float32)


def tone(frequency_hz, amplitude_uv):
    return amplitude_uv * np.sin(2 * np.pi * frequency_hz * TIMES_S)


BACKGROUND = noise(0, (1, 10), 100)


def power_detector(lfp=BACKGROUND, **settings):
    settings = {"follow_level": True} | settings
    return fitted(build_detector("smoothed_power", settings, RATE_HZ, lfp.shape[1]), lfp)


@pytest.fixture(scope="module")
def detector():
    return power_detector()


def follow(detector, lfp, runner=None):
    """The scores, and each channel's level over its reference after each second."""
    runner, indices = runner or detector.runner(), detector.level_info().state_indices
    scores, ratios = [], []
    for block in np.split(lfp.astype(np.float32), len(lfp) // RATE_HZ):
        scores.append(runner.process(block))
        ratios.append(np.exp(runner.state[indices]))
    return np.concatenate(scores), np.array(ratios)


def test_the_reference_is_the_bands_rms(detector):
    sos = signal.butter(8, (100, 200), "bandpass", output="sos", fs=RATE_HZ)
    rms_uv = signal.sosfilt(sos, BACKGROUND[:, 0]).std()
    fixed = power_detector(follow_level=False)
    measured = fixed.level_info([Window(torch.tensor(BACKGROUND), None, 0)])
    assert not measured.followed
    for info in (detector.level_info(), measured):
        assert info.reference_uv == pytest.approx([rms_uv], rel=0.1)


@pytest.mark.parametrize("gain", [0.3, 1, 3])
def test_any_gain_gives_the_scores_of_the_training_level_with_no_flood(detector, gain):
    expected = power_detector(follow_level=False).runner().process(BACKGROUND)
    scores, ratios = follow(detector, gain * BACKGROUND + 3000)
    assert ratios[5:] == pytest.approx(gain, rel=0.1)
    assert_close(scores[10_000:], expected[10_000:], 0.06)
    assert scores[detector.warmup_samples : 10_000].max() < 1.2 * expected.max()


def test_each_channel_is_followed_alone_and_within_bounds():
    lfp = noise(1, (1, 10), 100, n_channels=4)
    _, ratios = follow(power_detector(lfp), lfp * [0.15, 0.7, 2, 30])
    assert ratios[-1] == pytest.approx([0.25, 0.7, 2, 4], rel=0.05)


@pytest.mark.parametrize("gain", [0.4, 2.5])
def test_a_step_in_gain_is_followed_within_half_a_minute(detector, gain):
    _, ratios = follow(detector, BACKGROUND * np.where(LATER, gain, 1))
    assert ratios[90:] == pytest.approx(gain, rel=0.1)


def test_a_drift_is_followed(detector):
    _, ratios = follow(detector, BACKGROUND * (1 - 0.1 * TIMES_S / 120))
    assert ratios[-1] == pytest.approx(0.9, abs=0.04)


DISTURBANCES = {
    "ripples": BACKGROUND + tone(143.7, 150) * (TIMES_S % 0.47 < 0.06),
    "chewing": BACKGROUND + noise(2, (70, 450), 120) * tone(2.7, 1) ** 2,
    "stimuli": BACKGROUND + 3000 * (TIMES_S % 0.43 < 0.002),
    "held": np.where(TIMES_S % 0.7 < 0.3, 123.4, BACKGROUND),
    "flat": np.full_like(BACKGROUND, -2500),
    "unplugged and quiet": noise(3, (1, 450), 1.5),
    "unplugged and loud": noise(3, (1, 450), 800),
    "hum": BACKGROUND + tone(60.02, 200) + tone(180.06, 40),
}


@pytest.mark.parametrize("name", DISTURBANCES)
def test_a_minute_of_this_does_not_drag_the_level(detector, name):
    _, ratios = follow(detector, np.where(LATER, DISTURBANCES[name], BACKGROUND))
    assert ratios[60:] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("frequency_hz", [100, 149.9, 180.15])
def test_hum_in_the_band_does_not_reach_the_score(detector, frequency_hz):
    clean, hummed = (follow(detector, BACKGROUND + tone(frequency_hz, uv))[0] for uv in (0, 40))
    assert np.median(hummed[30_000:]) == pytest.approx(np.median(clean[30_000:]), rel=0.05)
    assert np.corrcoef(clean[30_000:], hummed[30_000:])[0, 1] > 0.9


def test_a_change_of_gain_puts_no_step_into_an_offset(detector):
    plain, offset = (follow(detector, 2 * BACKGROUND[:5000] + uv)[0] for uv in (0, 8000))
    assert_close(offset[150:], plain[150:], 0.01)


def test_the_kept_state_carries_the_level_over_a_gap(detector):
    runner, kept = detector.runner(), slice(*detector.level_info().kept_state)
    whole, _ = follow(detector, 3 * BACKGROUND)
    follow(detector, 3 * BACKGROUND[:60_000], runner)
    level = runner.state[kept]
    runner.reset()
    runner.state[kept] = level
    after, _ = follow(detector, 3 * BACKGROUND[61_000:63_000], runner)
    assert_close(
        after[detector.warmup_samples :], whole[61_000:63_000][detector.warmup_samples :], 0.03
    )


def test_the_level_freezes_by_its_key_and_at_export(detector):
    lfp = BACKGROUND * np.where(LATER, 0.5, 2)
    scores, ratios = follow(power_detector(freeze_level_after_s=30), lfp)
    assert ratios[25] != ratios[31] == ratios[-1] == pytest.approx(2, rel=0.05)
    model, trigger = detector.to_onnx(), TriggerSettings(threshold=1, lockout_ms=30)
    info = ModelInfo(
        model="power", rate_hz=RATE_HZ, channels=[0], trigger=trigger, input_sd_uv=[100]
    )
    frozen = freeze_level(model, info.changed(level=detector.level_info()), 30)
    assert frozen.level.freeze_after_s == 30
    patched = GraphRunner(model.SerializeToString())
    np.testing.assert_array_equal(follow(detector, lfp, patched)[0], scores)
    with pytest.raises(InputError, match="nothing to freeze"):
        freeze_level(power_detector(follow_level=False).to_onnx(), info, 30)
    with pytest.raises(InputError, match="follow_level=true"):
        power_detector(follow_level=False, freeze_level_after_s=30)


@torch.no_grad()
def test_every_way_of_running_it_gives_the_same_scores():
    lfp = (noise(4, (1, 10), 100, n_channels=2) + tone(150.1, 30))[:6000].astype(np.float32)
    detector = power_detector(lfp / 2)
    expected = detector(torch.tensor(lfp))[0].numpy()
    blocks = np.split(lfp, np.cumsum([199, 1, 1, 199, 200, 401, *[7] * 300]))
    for model in (detector.to_onnx(), without_shortcuts(detector.to_onnx())):
        runner = GraphRunner(model.SerializeToString())
        assert_close(np.concatenate([runner.process(block) for block in blocks]), expected, 1e-4)
    states = [detector(torch.tensor(lfp[:start]))[1] for start in (1050, 2190)]
    rows = torch.tensor(np.stack([lfp[1050:1550], lfp[2190:2690]]))
    scores = detector(rows, torch.stack(states))[0].numpy()
    assert_close(scores, np.stack([expected[1050:1550], expected[2190:2690]]), 1e-4)


@pytest.mark.parametrize("name", [name for name in preset_names("model") if name != "module"])
def test_only_networks_follow_by_default_and_any_detector_can(name):
    is_network = any(True for _ in build_detector(name).parameters())
    assert build_detector(name).settings.follow_level == is_network
    lfp = BACKGROUND[:20_000] + tone(143.7, 150)[:20_000] * (TIMES_S[:20_000] % 1 > 0.95)
    lfp = lfp.astype(np.float32)
    detector = fitted(
        build_detector(name, {"follow_level": True}), lfp, TIMES_S[:20_000, 0] % 1 > 0.95
    )
    usual, doubled = (detector.runner().process(gain * lfp)[15_000:] for gain in (1, 2))
    assert_close(doubled, usual, 0.05)
