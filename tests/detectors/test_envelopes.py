"""Each recursion against a plain loop over the paper's equations."""

import numpy as np
import pytest
from detectors.engines import ENGINES, assert_close, fitted, in_onnx, in_torch, noise_with_bursts
from scipy import signal

from swrnet.detectors import build_detector
from swrnet.detectors.stages.envelopes import AdaptiveEnvelope
from swrnet.errors import InputError
from swrnet.exporting.onnx_file import TOLERANCE

RATE_HZ, BAND_HZ = 1500, (150, 250)
KINDS = ["power_window", "envelope_filter", "cusum", "adaptive_gain"]


def band_passed(lfp):
    sos = signal.butter(2, BAND_HZ, "bandpass", output="sos", fs=RATE_HZ)
    return signal.sosfilt(sos, lfp - lfp[0], axis=0)


def prepared(kind, n_channels=1, **settings):
    """A fitted detector, new input, and the band-passed training and new samples."""
    train, lfp = (noise_with_bursts(3000, n_channels, 200 / RATE_HZ, seed)[0] for seed in (0, 1))
    detector = build_detector(kind, {"band_hz": BAND_HZ, **settings}, RATE_HZ, n_channels)
    fitted(detector, train)
    return detector, lfp, band_passed(train)[detector.warmup_samples :], band_passed(lfp)


def adaptive_envelope(x):
    """Sethi and Kemere's equations 1 and 2."""
    v, gains, output = 0.0, [0.2] * 19, []
    for value in np.abs(x):
        gain = (sum(gains[-19:]) + 1.2) / 20 if value > v else 0.2
        v += gains[-1] * (value - v)
        gains.append(gain)
        output.append(v)
    return np.array(output)


def running_statistics(x, mean, deviation, n):
    """Jadhav's, as in appendix A.2 of the thesis."""
    output = []
    for value in np.abs(x):
        deviation = deviation * (n - 1) / n + abs(value - mean) / n
        mean = mean * (n - 1) / n + value / n
        output.append((mean, deviation))
    return np.transpose(output)


@ENGINES
def test_pwt_is_the_rms_over_4_ms_in_sds(run):
    detector, lfp, train, x = prepared("power_window")
    rms = [np.sqrt(np.sum(x[max(0, n - 5) : n + 1] ** 2) / 6) for n in range(len(x))]
    assert_close(run(detector.stages, lfp)[:, 0], rms / np.sqrt(np.mean(train**2)), 1e-5)


@ENGINES
def test_edf_is_equation_5(run):
    detector, lfp, train, x = prepared("envelope_filter")
    x, angle = np.r_[0, x[:, 0]] / np.sqrt(np.mean(train**2)), 2 * np.pi * 150 / RATE_HZ
    v = [np.hypot(x[n], x[n - 1] / np.sin(angle) - x[n] / np.tan(angle)) for n in range(1, len(x))]
    assert_close(run(detector.stages, lfp)[:, 0], v, 1e-5)


@ENGINES
@pytest.mark.parametrize(("memory_ms", "cap"), [(1500, np.inf), (5, 30)])
def test_cusum_is_equations_8_and_9_under_a_cap(run, memory_ms, cap):
    detector, lfp, _, x = prepared("cusum", memory_ms=memory_ms)
    detector.stages.scale.gain[:] = 1 / 30
    total, expected = 0.0, []
    for value in x[:, 0]:
        total = min(max(total + (value / 30) ** 2 - 2**2, 0), cap)
        expected.append(total)
    assert min(expected) == 0 and (cap in expected or max(expected) < 4 * 1.5 * memory_ms)
    assert_close(run(detector.stages, lfp)[:, 0], expected, 1e-5)


def test_cusum_suggests_equation_10():
    def suggested(**settings):
        detector = build_detector("cusum", {"band_hz": BAND_HZ, **settings}, RATE_HZ, 1)
        return detector.suggested_threshold()

    assert (suggested(), suggested(k=1.5, m=4)) == (3 * (9 - 4), 3 * (16 - 2.25))


@ENGINES
def test_the_adaptive_envelope_with_a_hard_switch_is_equations_1_and_2(run):
    x = np.abs(band_passed(noise_with_bursts(3000, 2, 200 / RATE_HZ)[0]))[1:] / 10
    expected = np.column_stack([adaptive_envelope(column) for column in x.T])
    assert_close(run(AdaptiveEnvelope(2, switch_width=1e-5), x), expected, 1e-5)


@ENGINES
@pytest.mark.parametrize("memory_s", [0, 0.5, 6.667])
def test_hbt_and_jadhav_count_deviations_on_2_of_3_channels(run, memory_s):
    detector, lfp, train, x = prepared("adaptive_gain", 3, memory_s=memory_s, agreement=2)
    detector.stages.deviations.envelope.switch_width = 1e-5
    levels = []
    for seen, column in zip(np.abs(train.T), x.T, strict=True):
        mean, deviation = seen.mean(), np.abs(seen - seen.mean()).mean()
        if memory_s:
            mean, deviation = running_statistics(column, mean, deviation, memory_s * RATE_HZ)
        levels.append((adaptive_envelope(column) - mean) / deviation)
    # The first sample is exactly 0, on the switch itself.
    assert_close(run(detector.stages, lfp)[50:, 0], np.sort(levels, axis=0)[-2, 50:], 1e-4)


def test_the_soft_switch_stays_near_the_hard_one():
    x = np.abs(band_passed(noise_with_bursts(20_000, 1, 200 / RATE_HZ)[0]))
    x /= x.mean()
    error = np.abs(in_onnx(AdaptiveEnvelope(1), x)[:, 0] - adaptive_envelope(x[:, 0]))
    assert error.max() < 0.02 * x.max() and error.mean() < 1e-3


def test_rounding_does_not_flip_the_switch():
    x = np.array([[-1, -1], [-0.2 + 1e-5, -0.2 - 1e-5], [3, 3]])  # the second row ties the envelope
    soft, hard = (
        np.ptp(in_onnx(stage, x)[-1])
        for stage in (AdaptiveEnvelope(2), AdaptiveEnvelope(2, switch_width=1e-7))
    )
    assert soft < TOLERANCE < hard


@pytest.mark.parametrize("kind", KINDS)
def test_a_flat_channel_changes_nothing_and_only_flat_ones_are_refused(kind):
    alone, lfp, _, _ = prepared(kind)
    train = noise_with_bursts(3000, 1, 200 / RATE_HZ)[0]
    both = build_detector(kind, {"band_hz": BAND_HZ}, RATE_HZ, 2)
    fitted(both, np.c_[train, np.full_like(train, 70)])
    expected = in_torch(alone.stages, lfp).clip(0)
    assert_close(in_onnx(both.stages, np.c_[lfp, np.full_like(lfp, 70)]), expected, 1e-4)
    with pytest.raises(InputError, match="flat"):
        fitted(both, np.full((3000, 2), 70, np.float32))
