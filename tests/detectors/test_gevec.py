import numpy as np
import pytest
import torch
from detectors.engines import ENGINES, assert_close, fitted, in_onnx, noise_with_bursts
from scipy import linalg, signal

from swrnet.detectors import build_detector
from swrnet.detectors.covariance import LaggedProducts
from swrnet.detectors.detector import Window
from swrnet.errors import InputError

RATE_HZ = 1000


def gevec(n_channels, **settings):
    return build_detector("gevec", settings, RATE_HZ, n_channels)


def animal(n_channels, seed=0, cycles_per_sample=0.15):
    return noise_with_bursts(8000, n_channels, cycles_per_sample, seed)


def stacked(x, delays, stride):
    """Row t is x[t], x[t - stride] and so on, with zeros before the start."""
    padded = np.pad(x, [(delays * stride, 0), (0, 0)])
    return np.hstack([padded[(delays - d) * stride :][: len(x)] for d in range(delays + 1)])


def explicit(detector, lfp, inside):
    """The stacked samples, and their covariances inside and outside events."""
    settings, shape = detector.settings, {"output": "sos", "fs": RATE_HZ}
    bank = [signal.butter(2, band, "bandpass", **shape) for band in settings.bands_hz]
    bank = bank or [signal.butter(1, 2, "highpass", **shape)]
    features = np.array([signal.sosfilt(sos, column) for column in lfp.T for sos in bank]).T
    rows = stacked(features, settings.delays, settings.stride)
    counted = np.arange(len(rows)) >= detector.warmup_samples
    parts = rows[counted & inside], rows[counted & ~inside]
    return rows, *(part.T @ part / len(part) for part in parts)


def assert_same_filter(weights, expected):
    weights = weights.ravel()
    assert_close(weights * np.sign(weights @ expected), expected, 1e-3)


def window(lfp, inside, detector):
    return [Window(torch.tensor(lfp), torch.tensor(inside).float(), detector.warmup_samples)]


@pytest.mark.parametrize("seed", range(12))
def test_lagged_products_equal_those_of_stacked_samples(seed):
    rng = np.random.default_rng(seed)
    n_features, delays, stride = rng.integers([1, 0, 1], [4, 6, 4])
    products, rows, masks = LaggedProducts(n_features, delays, stride), [], []
    for length in (rng.integers(1, 4), *rng.integers(5, 200, 2)):
        first = delays * stride + rng.integers(3)
        x, inside = rng.normal(size=(first + length, n_features)), rng.random(first + length) < 0.4
        products.add(x, inside, first)
        rows.append(stacked(x, delays, stride)[first:])
        masks.append(inside[first:])
    rows, inside = np.vstack(rows), np.concatenate(masks)
    for actual, part in zip(products.covariances(), (rows[inside], rows[~inside]), strict=True):
        assert_close(actual, part.T @ part / len(part), 1e-10)


@ENGINES
@pytest.mark.parametrize(("delays", "stride"), [(0, 1), (1, 1), (11, 1), (4, 3)])
def test_the_plain_filter_is_scipys_first_eigenvector(run, delays, stride):
    lfp, inside = animal(3)
    detector = fitted(gevec(3, delays=delays, stride=stride), lfp, inside)
    rows, in_events, outside = explicit(detector, lfp, inside)
    vector = linalg.eigh(in_events, outside)[1][:, -1]
    assert_same_filter(detector.weights[0], vector)
    assert_close(run(detector.stages, lfp)[:, 0], np.abs(rows @ vector), 1e-4)


@ENGINES
def test_the_full_version_is_the_smoothed_weighted_power_of_scipys_eigenvectors(run):
    lfp, inside = animal(2)
    settings = {"delays": 2, "stride": 2, "shrinkage": 0.1, "eigenvectors": 3, "smoothing_ms": 5}
    detector = fitted(gevec(2, bands_hz=[(20, 80), (100, 200)], **settings), lfp, inside)
    rows, in_events, outside = explicit(detector, lfp, inside)
    shrunk = 0.9 * outside + 0.1 * np.mean(np.diag(outside)) * np.eye(len(outside))
    ratios, vectors = (part[..., -3:] for part in linalg.eigh(in_events, shrunk))
    power = (rows @ vectors) ** 2 @ ((1 - 1 / ratios) / (1 - 1 / ratios[-1]))
    expected = np.sqrt(signal.lfilter(np.ones(5) / 5, 1, power))
    assert_close(run(detector.stages, lfp)[:, 0], expected, 1e-4)


@pytest.mark.parametrize("extra", ["zero", "constant", "duplicate", "sum"])
def test_a_channel_that_adds_nothing_changes_no_score(extra):
    lfp, inside = animal(2)
    added = {"zero": 0, "constant": 300, "duplicate": lfp[:, 0], "sum": lfp.sum(axis=1)}[extra]
    wide = np.c_[lfp, np.broadcast_to(added, len(lfp))].astype(np.float32)
    detector = fitted(gevec(3, delays=4), wide, inside)
    rows, in_events, outside = explicit(gevec(2, delays=4), lfp, inside)
    expected = np.abs(rows @ linalg.eigh(in_events, outside)[1][:, -1])
    settled = slice(detector.warmup_samples, None)
    assert_close(in_onnx(detector.stages, wide)[settled, 0], expected[settled], 1e-3)


@pytest.mark.parametrize(("learn", "weight"), [(True, 0.3), (False, 1.0)])
def test_adapting_blends_the_covariances_at_equal_noise_power(learn, weight):
    (old, old_inside), (new, new_inside) = animal(2), animal(2, 1, 0.12)
    parent = fitted(gevec(2, delays=5), old, old_inside)
    before = parent.weights.copy()
    child = parent.adapted(window(7 * new, new_inside, parent), 2, learn)
    then, now = explicit(parent, old, old_inside)[1:], explicit(parent, 7 * new, new_inside)[1:]
    gain = np.trace(now[1]) / np.trace(then[1])
    blend = [weight * gain * a + (1 - weight) * b for a, b in zip(then, now, strict=True)]
    assert_same_filter(child.weights[0], linalg.eigh(*blend)[1][:, -1])
    np.testing.assert_array_equal(parent.weights, before)


@pytest.mark.parametrize("n_channels", [1, 3])
def test_on_another_channel_count_the_best_channels_time_course_carries_over(n_channels):
    (old, old_inside), (new, new_inside) = animal(2), animal(n_channels, 1, 0.12)
    old[:, 0] = np.random.default_rng(5).normal(0, 30, len(old))
    parent = fitted(gevec(2, delays=5), old, old_inside)
    child = parent.adapted(window(new, new_inside, parent), n_channels, learn=True)
    together = (1 + np.eye(n_channels)) / 2
    then = [np.kron(matrix, together) for matrix in explicit(parent, old[:, 1:], old_inside)[1:]]
    now = explicit(parent, new, new_inside)[1:]
    gain = np.trace(now[1]) / np.trace(then[1])
    blend = [0.3 * gain * a + 0.7 * b for a, b in zip(then, now, strict=True)]
    assert_same_filter(child.weights[0], linalg.eigh(*blend)[1][:, -1])


def test_what_cannot_be_fitted_is_refused():
    lfp, inside = animal(2)
    with pytest.raises(InputError, match="inside and outside"):
        fitted(gevec(2), lfp)
    with pytest.raises(InputError, match="flat"):
        fitted(gevec(2), np.zeros_like(lfp), inside)
    with pytest.raises(InputError, match="limit is 4096"):
        gevec(400, delays=20)
