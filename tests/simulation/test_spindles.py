import numpy as np
import pytest
from scipy import signal

from swrnet.data.settings import DataSettings
from swrnet.errors import InputError
from swrnet.simulation.spindles import SpindleSimulator


def test_each_seed_is_one_animal():
    first, again, other = (SpindleSimulator(seed=s, duration_s=30).simulate()[0] for s in (1, 1, 2))
    np.testing.assert_array_equal(first.read(), again.read())
    assert not np.allclose(first.read(), other.read())


@pytest.mark.parametrize(("snr_db", "background"), [(3, "cortex"), (12, "cortex"), (3, "white")])
def test_spindles_have_their_duration_band_and_strength(snr_db, background):
    simulator = SpindleSimulator(snr_db=snr_db, background=background, artefacts_per_minute=0)
    recording, spindles = simulator.simulate()
    assert len(spindles) > 30 and np.all((spindles.duration_s >= 1) & (spindles.duration_s <= 4))
    sos = signal.butter(8, (5, 13), "bandpass", output="sos", fs=250)
    power = signal.sosfiltfilt(sos, recording.read(), axis=0) ** 2
    inside = np.median([power[a:b].mean(0) for a, b in spindles.sample_ranges(250, len(power))], 0)
    outside = power[~spindles.widened(0.5, 0.5).mask(250, len(power))].mean(axis=0)
    assert 10 * np.log10(np.median(inside / outside - 1)) == pytest.approx(snr_db, abs=2.5)


def test_movements_are_as_large_as_spindles():
    recording, spindles = SpindleSimulator().simulate()
    size_uv, inside = np.abs(recording.read()), spindles.widened(0.1, 0.1).mask(250, 150_000)
    assert size_uv[~inside].max() > np.quantile(size_uv[inside], 0.999)


def test_the_data_group_picks_the_simulator():
    simulator = {"kind": "spindles", "duration_s": 20, "rate_hz": None, "band_hz": None}
    assert DataSettings(simulator=simulator).open().rate_hz == 250
    with pytest.raises(InputError, match="Choose from: ripples, tetrodes, spindles"):
        DataSettings(simulator={"kind": "spikes"}).open()
