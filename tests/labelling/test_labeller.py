import numpy as np
import pytest
from scipy import ndimage, signal

from swrnet.labelling import envelope as envelope_module
from swrnet.labelling.labeller import Labeller, Thresholds

RATE_HZ = 1000


def noise(n_samples, n_channels=1):
    return np.random.default_rng(0).normal(900, 50, (n_samples, n_channels))


def segments(labeller, *traces):
    """Of traces written as digits, with thresholds between 0 and 1 and between 1 and 2."""
    envelope = np.array([list(map(float, trace)) for trace in traces]).T
    thresholds = Thresholds(np.full(len(traces), 0.5), np.full(len(traces), 1.5))
    return np.transpose(labeller.segments(envelope, thresholds, RATE_HZ)).tolist()


def test_the_thesis_envelope_is_filtfilt_hilbert_and_a_gaussian(monkeypatch):
    monkeypatch.setattr(envelope_module, "BLOCK_SAMPLES", 4096)  # so that the blocks' joins count
    lfp = noise(12_000)
    n_taps, beta = signal.kaiserord(40, 10 / (RATE_HZ / 2))
    taps = signal.firwin(n_taps, (100, 200), window=("kaiser", beta), pass_zero=False, fs=RATE_HZ)
    amplitude = np.abs(signal.hilbert(signal.filtfilt(taps, 1, lfp[:, 0] - 900)))
    expected = ndimage.gaussian_filter1d(amplitude, 7.5, truncate=4)
    assert n_taps == 225
    np.testing.assert_allclose(
        Labeller().envelope(lfp, RATE_HZ)[300:-300, 0], expected[300:-300], rtol=2e-3
    )


def test_the_consensus_envelope_is_the_root_of_smoothed_summed_power():
    lfp, sos = noise(6000, 3), signal.butter(4, (150, 250), "bandpass", output="sos", fs=RATE_HZ)
    power = np.abs(signal.hilbert(signal.sosfiltfilt(sos, lfp.T))) ** 2
    labeller = Labeller(band_hz=(150, 250), filter="butterworth", smoothed="power", smoothing_ms=4)
    for combine, traces in (("sum", power.sum(axis=0, keepdims=True)), ("any", power)):
        expected = np.sqrt(ndimage.gaussian_filter1d(traces, 4, truncate=6)).T
        actual = labeller.changed(combine=combine).envelope(lfp, RATE_HZ)
        np.testing.assert_allclose(actual[300:-300], expected[300:-300], rtol=2e-3)


def test_duttas_envelope_has_25_taps_at_3_khz():
    lfp, taps = noise(9000), signal.firwin(25, (150, 250), pass_zero=False, fs=3000)
    # So short a filter passes slow waves, whose Hilbert transform depends on the padding.
    lfp = np.diff(lfp, axis=0) * signal.windows.tukey(8999, 0.1)[:, None]
    band = signal.filtfilt(taps, 1, lfp[:, 0])
    expected = ndimage.gaussian_filter1d(np.abs(signal.hilbert(band)), 12)
    labeller = Labeller(band_hz=(150, 250), filter="hamming", smoothing_ms=4)
    actual = labeller.envelope(lfp, 3000)[:, 0]
    np.testing.assert_allclose(actual[900:-900], expected[900:-900], atol=0.01 * expected.max())


@pytest.mark.parametrize("combine", ["sum", "all"])
def test_a_batch_of_windows_has_the_recordings_envelope_away_from_its_ends(combine):
    lfp, labeller = noise(4000, 2), Labeller(combine=combine)
    windows = labeller.circular_envelope(lfp.reshape(4, 1000, 2), RATE_HZ)
    expected = labeller.envelope(lfp, RATE_HZ).reshape(4, 1000, -1)
    np.testing.assert_allclose(windows[:, 250:-250], expected[:, 250:-250], rtol=2e-3)


@pytest.mark.parametrize(
    ("settings", "low_uv", "high_uv"),
    [
        ({"statistics": "median"}, 3, 6),
        ({"statistics": "mean_sd"}, 4 + 10**0.5, 4 + 2 * 10**0.5),
        ({"statistics": "median_mad"}, 3 + 1.4826, 3 + 2 * 1.4826),
        ({"statistics": "median", "statistics_of": "power"}, 3, 18**0.5),
        ({"statistics": "median_mad", "statistics_of": "power"}, 4.4021, 5.4549),
    ],
)
def test_thresholds_follow_their_statistic(settings, low_uv, high_uv):
    baseline = np.array([[1.0], [2], [3], [4], [10]])
    thresholds = Labeller(low=1, high=2, **settings).thresholds(baseline)
    np.testing.assert_allclose(np.ravel(thresholds), [low_uv, high_uv], rtol=1e-4)


def test_noise_sd_is_the_sd_of_the_band_passed_noise():
    lfp, sos = noise(50_000), signal.butter(4, (100, 200), "bandpass", output="sos", fs=RATE_HZ)
    labeller = Labeller(filter="butterworth", smoothing_ms=0, statistics="noise_sd", high=5)
    high_uv = labeller.thresholds(labeller.envelope(lfp, RATE_HZ)).high_uv[0]
    assert high_uv == pytest.approx(5 * signal.sosfiltfilt(sos, lfp[:, 0]).std(), rel=0.02)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({}, [[1, 4], [5, 7], [14, 20]]),
        ({"merge_gap_ms": 3}, [[1, 7], [14, 20]]),
        ({"min_duration_ms": 2}, [[1, 4], [14, 20]]),
        ({"max_duration_ms": 4}, [[1, 4], [5, 7]]),
        ({"min_high_ms": 2}, [[14, 20]]),
    ],
)
def test_rules_of_duration(rules, expected):
    labeller = Labeller(**{"merge_gap_ms": 0, "min_duration_ms": 0} | rules)
    assert segments(labeller, "01210220011000112221") == expected


def test_any_channel_is_enough_or_all_are_needed_and_the_event_spans_them():
    traces = "0121000220000120", "0001210000220000", "0002200220000000"
    labeller = Labeller(merge_gap_ms=0, min_duration_ms=0)
    assert segments(labeller.changed(combine="any"), *traces) == [
        [1, 6],
        [7, 9],
        [10, 12],
        [13, 15],
    ]
    assert segments(labeller.changed(combine="all"), *traces) == [[1, 6]]
    assert segments(labeller.changed(combine="all"), "2200", "0022") == []
    assert segments(labeller.changed(combine="all"), "0000", "0000") == []
