import numpy as np
import pytest
from scipy import signal

from swrnet.labelling import make_labels, preset
from swrnet.simulation.tetrodes import TetrodeSimulator


@pytest.fixture(scope="module")
def animals():
    return [TetrodeSimulator(seed=seed, duration_s=150).simulate() for seed in range(3)]


def test_a_seed_is_an_animal():
    first, again, other = (
        TetrodeSimulator(seed=seed, duration_s=5, n_tetrodes=3).simulate()[0].read()
        for seed in (1, 1, 2)
    )
    assert first.shape == (7500, 3)
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_the_consensus_labeller_finds_its_larger_ripples_which_are_long(animals):
    for recording, ripples in animals:
        events = make_labels(recording, preset("consensus")).events
        assert 0.1 < len(events) / recording.duration_s < 0.5
        assert 0.06 < np.median(events.duration_s) < 0.11
        assert ripples.overlaps(events).mean() > 0.85
        assert len(events) < len(ripples)


def test_tetrodes_share_a_ripples_time_but_not_its_phase(animals):
    recording, ripples = animals[0]
    sos = signal.butter(4, (150, 250), "bandpass", output="sos", fs=recording.rate_hz)
    band = signal.sosfiltfilt(sos, recording.read(), axis=0)
    inside = ripples.mask(recording.rate_hz, len(band))
    best = np.argsort(band[inside].std(axis=0))[-2:]
    assert (band[inside].std(axis=0) > 1.5 * np.median(np.abs(band), axis=0) / 0.6745)[best].all()
    assert abs(np.corrcoef(band[inside][:, best].T)[0, 1]) < 0.2
