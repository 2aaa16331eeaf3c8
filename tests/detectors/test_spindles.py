import numpy as np
import pytest
from detectors.engines import ENGINES, assert_close, fitted, in_onnx, in_torch
from scipy import signal

from swrnet.detectors import build_detector
from swrnet.detectors.stages.eigenvalues import EigenvalueTest, EigenvalueTracker
from swrnet.detectors.stages.pointwise import Ranked
from swrnet.detectors.stages.spectral import (
    SpectralSubtraction,
    morlet_wavelets,
    quadrature_bank,
    sliding_dft,
)
from swrnet.detectors.stages.stage import Chain
from swrnet.errors import InputError
from swrnet.simulation.spindles import SpindleSimulator


def mixed_noise(n_samples, variances, seed=0):
    rng, n = np.random.default_rng(seed), len(variances)
    rotation = np.linalg.qr(rng.normal(size=(n, n)))[0]
    return rng.normal(size=(n_samples, n)) * np.sqrt(variances) @ rotation


def exact_eigenvalues(x, window, every=1):
    weight = 2 / (window + 1)
    products = np.einsum("ti,tj->tij", x, x)
    covariances = signal.lfilter([weight], [1, weight - 1], products, axis=0)
    return np.linalg.eigh(covariances[::every])[0]


def tracking_errors(x, window, every=1):
    """By sample, the largest error as a share of the largest eigenvalue."""
    tracked = np.sort(in_onnx(EigenvalueTracker(x.shape[1], window), x)[::every])
    exact = exact_eigenvalues(x, window, every)
    return (np.abs(tracked - exact).max(axis=1) / exact[:, -1])[2 * window // every :]


@ENGINES
def test_spectral_subtraction_is_equations_1_to_3_on_each_newest_window(run):
    x, n, bins = np.random.default_rng(0).normal(0, 9, (300, 2)), 50, [2, 3, 4, 5]
    noise = np.random.default_rng(1).uniform(1, 3, (2, len(bins)))
    subtraction = SpectralSubtraction(2, len(bins), strength=0.8, floor=0.1)
    subtraction.noise.numpy()[:] = noise.ravel()
    stages = Chain(bank=quadrature_bank(sliding_dft((8, 20), n, 200), 2), subtraction=subtraction)
    expected = []
    for stop in range(n, len(x) + 1):
        spectrum = np.fft.rfft(x[stop - n : stop].T)
        gain = np.zeros(spectrum.shape)
        gain[:, bins] = np.maximum(1 - 0.8 * (noise * n / 2) / np.abs(spectrum[:, bins]), 0.1)
        expected.append(np.fft.irfft(gain * spectrum, n)[:, -1])
    assert_close(run(stages, x)[n - 1 :], expected, 1e-5)


@ENGINES
def test_the_tracker_follows_a_plain_loop_over_equations_15_and_16(run):
    """Where the eigenvalues are far apart, as the paper assumes."""
    x, window = mixed_noise(2500, [16, 4, 1]), 400
    weight, start = 2 / (window + 1), 1000
    covariance, expected = np.zeros((3, 3)), []
    for t, sample in enumerate(x):
        if t == start:
            vectors = np.linalg.eigh(covariance)[1]
        covariance = (1 - weight) * covariance + weight * np.outer(sample, sample)
        if t >= start:
            phi = list(vectors.T)
            values = [v @ covariance @ v for v in phi]
            for i, j in np.argwhere(~np.eye(3, dtype=bool)):
                phi[i] = phi[i] + vectors[:, j] * (
                    vectors[:, j] @ covariance @ vectors[:, i] / (values[i] - values[j])
                )
            vectors = np.linalg.qr(np.transpose(phi))[0]
            expected.append(values)
    assert_close(np.sort(run(EigenvalueTracker(3, window), x))[start:], expected, 1e-4)


@pytest.mark.parametrize(
    "variances",
    [[9, 4, 1], [1, 1, 1, 1], [1, 1.0001, 5], [1] * 16, [4, 1, 0, 0], [1e6, 1, 1e-6], [2]],
    ids=str,
)
def test_tracked_eigenvalues_match_numpy(variances):
    errors = tracking_errors(mixed_noise(3000, variances), window=250)
    assert np.median(errors) < 0.01 and errors.max() < 0.1


def test_tracking_does_not_drift_in_a_long_run_with_nearly_equal_eigenvalues():
    errors = tracking_errors(mixed_noise(150_000, [1, 1.001, 1.002, 3]), window=250, every=50)
    first, last = errors[:300].mean(), errors[-300:].mean()
    assert errors.max() < 0.05 and last < 0.002 and last < 2 * first


def test_the_tracker_catches_up_with_a_sudden_burst_and_with_twin_channels():
    x = mixed_noise(2000, [1, 1, 1, 1])
    x[1000:1500] += np.outer(30 * np.sin(0.2 * np.arange(500)), [1, -1, 0.5, 0])
    errors = tracking_errors(x, window=125)
    assert errors[1010 - 250 :].max() < 0.03
    assert tracking_errors(x[:, [0, 0]], window=125).max() < 0.03


@ENGINES
def test_the_statistic_is_equation_32_with_the_papers_variance(run):
    values, usual = np.random.default_rng(0).uniform(0, 9, (50, 3)), np.array([5.0, 2.0, 1.0])
    test = EigenvalueTest(3, 100)
    test.usual.numpy()[:] = usual
    z = np.maximum(-np.sort(-values) - usual, 0)
    expected = [row @ np.linalg.inv(np.diag(2 * usual**2 / 100)) @ row for row in z]
    assert_close(run(Chain(ranked=Ranked(0, 3), test=test), values)[:, 0] ** 2, expected, 1e-5)


@pytest.mark.parametrize("cycles", [2, 6])
def test_each_wavelet_passes_its_frequency_and_no_offset(cycles):
    centres_hz = np.array([5.0, 8.0, 13.0])
    for centre_hz, kernel in zip(centres_hz, morlet_wavelets(centres_hz, cycles, 250), strict=True):
        wave = 900 + 40 * np.cos(2 * np.pi * centre_hz * np.arange(1000) / 250)
        np.testing.assert_allclose(np.abs(np.convolve(wave, kernel, "valid")), 40, rtol=0.04)


@pytest.mark.parametrize("kind", ["eigenvalues", "wavelet"])
@pytest.mark.parametrize("flaw", ["none", "flat", "duplicate"])
def test_spindles_score_above_the_background_in_both_runtimes(kind, flaw):
    recording, spindles = SpindleSimulator(duration_s=60, n_channels=4).simulate()
    lfp = recording.read()
    lfp[:, 3] = {"none": lfp[:, 3], "flat": 25, "duplicate": lfp[:, 0]}[flaw]
    detector = fitted(build_detector(kind, {}, 250, 4), lfp)
    scores, inside = in_onnx(detector.stages, lfp)[:, 0], spindles.mask(250, len(lfp))
    assert np.median(scores[inside]) > 2 * np.median(scores[~inside])
    stop = round(250 * spindles.stop_s[0])
    part = lfp[stop - 1000 : stop]
    assert_close(in_onnx(detector.stages, part), in_torch(detector.stages, part), 1e-4)


def test_too_many_channels_are_refused():
    with pytest.raises(InputError, match="up to 32 channels"):
        build_detector("eigenvalues", {}, 250, 33)
