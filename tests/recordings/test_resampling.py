import numpy as np
import pytest
from scipy import signal

from swrnet.recordings.recording import Recording
from swrnet.recordings.resampling import (
    Resampler,
    ResamplerDesign,
    default_model_rate_hz,
    read_decimated,
)

RATE_PAIRS = pytest.mark.parametrize(
    ("input_hz", "output_hz"),
    [
        (30_000, 1250),
        (30_000, 1000),
        (32_000, 1500),
        (24_414.0625, 1250),
        (1000, 1250),
        (50_000, 100),
        (40_000, 1000),
    ],
)


def resample(lfp, input_hz, output_hz):
    return Resampler(ResamplerDesign.between(input_hz, output_hz), lfp.shape[1]).process(lfp)


@pytest.mark.parametrize(
    ("rate_hz", "expected_hz"), [(256, 256), (2000, 2000), (30_000, 1250), (32_000, 32_000 / 26)]
)
def test_the_default_rate(rate_hz, expected_hz):
    assert default_model_rate_hz(rate_hz) == expected_hz


@RATE_PAIRS
def test_it_is_a_filter_and_then_interpolation(input_hz, output_hz):
    design = ResamplerDesign.between(input_hz, output_hz)
    lfp = np.random.default_rng(0).normal(0, 100, (9000, 1))
    output, samples = resample(lfp, input_hz, output_hz)
    smooth = signal.sosfilt(design.sos, lfp.repeat(design.repeat))
    positions = np.arange(len(output)) * input_hz / output_hz * design.repeat
    expected = np.interp(positions, np.arange(len(smooth)), smooth)
    np.testing.assert_allclose(output[:, 0], expected, atol=1e-3)
    np.testing.assert_array_equal(samples / input_hz, design.times_s(design.n_outputs(len(lfp))))


@RATE_PAIRS
def test_each_output_comes_with_its_newest_input_in_any_blocks(input_hz, output_hz):
    rng = np.random.default_rng(1)
    lfp = rng.normal(0, 100, (4000, 2)).astype(np.float32)
    resampler, outputs, n_fed = Resampler(ResamplerDesign.between(input_hz, output_hz), 2), [], 0
    for block in np.split(lfp, np.cumsum(rng.choice([0, 1, 1, 5, 90], 250))):
        output, samples = resampler.process(block)
        assert ((samples >= n_fed) & (samples < n_fed + len(block))).all()
        outputs.append(output)
        n_fed += len(block)
    whole = resample(lfp, input_hz, output_hz)[0]
    np.testing.assert_allclose(np.concatenate(outputs), whole, atol=1e-4)


@pytest.mark.parametrize(("input_hz", "output_hz"), [(30_000, 1000), (32_000, 1500), (2500, 1250)])
def test_ripples_pass_within_a_millisecond_and_their_aliases_do_not(input_hz, output_hz):
    ripples_hz = np.array([100, 150, 250])
    tones_hz = np.r_[ripples_hz, output_hz - ripples_hz, output_hz + ripples_hz]
    tones_hz = tones_hz[tones_hz < input_hz / 2]
    tones = np.sin(2 * np.pi * tones_hz * np.arange(input_hz)[:, None] / input_hz)
    output, samples = (part[output_hz // 2 :] for part in resample(tones, input_hz, output_hz))
    gain_db = 20 * np.log10(output.std(axis=0) * 2**0.5)
    assert np.abs(gain_db[:3]).max() < 0.5 and gain_db[3:].max() < -40
    phase = np.angle(1j * output[:, 1] @ np.exp(-2j * np.pi * 150 * samples / input_hz))
    assert 0 < -phase / (2 * np.pi * 150) < 0.001


def test_decimation_for_labelling_equals_scipy_s_in_one_piece(monkeypatch):
    monkeypatch.setattr("swrnet.recordings.resampling.BLOCK_VALUES", 5000)
    lfp = np.random.default_rng(2).normal(0, 100, (20_011, 2)).astype(np.float32)
    output, rate_hz = read_decimated(Recording(lfp, 30_000), [1])
    expected = signal.resample_poly(lfp[:, [1]], 1, 24, padtype="edge")
    assert rate_hz == 1250
    np.testing.assert_allclose(output, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("input_hz", "output_hz"),
    [
        (1000, 1500),
        (1500, 1000),
        (1000, 1250),
        (1250, 1500),
        (2000, 1250),
        (30_000, 1250),
        (24_414.0625, 1250),
        (2500, 1250),
        (256, 1000),
        (1000, 1000.5),
    ],
)
def test_the_band_is_flat_to_one_percent_and_its_images_are_gone(input_hz, output_hz):
    tones_hz = np.linspace(0.02, 0.25, 12) * min(input_hz, output_hz)
    times_s = np.arange(round(4 * input_hz))[:, None] / input_hz
    output = resample(np.sin(2 * np.pi * tones_hz * times_s), input_hz, output_hz)[0]
    late = np.arange(len(output) // 4, len(output))
    for tone_hz, column in zip(tones_hz, output[late].T, strict=True):
        angles = 2 * np.pi * tone_hz * late / output_hz
        fit, residual, *_ = np.linalg.lstsq(np.c_[np.sin(angles), np.cos(angles)], column)
        assert np.hypot(*fit) == pytest.approx(1, abs=0.01)
        assert np.sqrt(2 * residual[0] / len(late)) < 0.01
