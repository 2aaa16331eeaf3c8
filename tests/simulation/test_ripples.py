import numpy as np
import pytest
from scipy import signal

from swrnet.labelling.labels import LabelSettings, make_labels
from swrnet.recordings.intervals import Intervals
from swrnet.runtime.trigger import TriggerSettings
from swrnet.scoring.curves import Track, trace_curve
from swrnet.simulation.ripples import RippleSimulator


@pytest.fixture(scope="module")
def animals():
    simulated = [RippleSimulator(seed=seed, duration_s=400).simulate() for seed in range(4)]
    return [(each, ripples, make_labels(each, LabelSettings())) for each, ripples in simulated]


def test_a_seed_is_an_animal():
    first, again, other = (
        RippleSimulator(seed=s, duration_s=5).simulate()[0].read() for s in (1, 1, 2)
    )
    assert first.shape == (5000, 16)
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_on_average_it_matches_the_thesis_recording(animals):
    rms_uv = np.mean([recording.read().std() for recording, _, _ in animals])
    envelope_uv = np.mean([labels.thresholds.low_uv / 3.6 for _, _, labels in animals])
    durations_s = np.concatenate([labels.events.duration_s for _, _, labels in animals])
    assert rms_uv == pytest.approx(210, rel=0.15)
    assert envelope_uv == pytest.approx(17, rel=0.15)
    assert len(durations_s) / 1600 == pytest.approx(0.6, rel=0.15)
    assert np.quantile(durations_s, 0.25) == pytest.approx(0.034, abs=0.002)


def test_it_is_hard_for_the_band_pass_filter(animals):
    sos = np.vstack(
        [signal.butter(*x, output="sos", fs=1000) for x in [(6, 100, "high"), (1, 200)]]
    )
    for recording, _, labels in animals:
        scores = np.abs(signal.sosfilt(sos, recording.read()[:, labels.channels[0]])).astype("f4")
        times_s = np.arange(len(scores)) / 1000
        track = Track(scores, times_s, times_s < 1, 1000, labels.events, Intervals(1, 400))
        assert (
            0.8
            < trace_curve([track], TriggerSettings(threshold=0, lockout_ms=34)).best()["f1"]
            < 0.95
        )


def test_labels_are_known_ripples_and_the_small_ones_sink_into_the_noise(animals):
    for _, ripples, labels in animals:
        assert ripples.overlaps(labels.events).mean() > 0.85
        assert 0.3 < labels.events.overlaps(ripples).mean() < 0.75


def test_sharp_waves_reverse_across_the_layers(animals):
    for recording, ripples, _ in animals:
        mean_uv = recording.read()[(500 * (ripples.start_s + ripples.stop_s)).astype(int)].mean(
            axis=0
        )
        assert mean_uv.max() > 50 and mean_uv.min() < -200
        assert mean_uv.argmax() < mean_uv.argmin()


def test_the_band_can_be_set():
    recording, ripples = RippleSimulator(duration_s=60, rate_hz=1500, band_hz=(180, 250)).simulate()
    biggest = ripples[[ripples.columns["amplitude_uv"].argmax()]]
    burst = recording.read(*biggest.sample_ranges(1500, recording.n_samples)[0])
    frequencies_hz, power = signal.periodogram(burst, 1500, "hann", 1500, axis=0)
    assert 180 <= frequencies_hz[90:][power[90:].max(axis=1).argmax()] <= 250
