import numpy as np
import pytest
from recordings.format_writers import GAIN_UV, RATE_HZ

from swrnet.simulation.ripples import RippleSimulator


@pytest.fixture(scope="session")
def counts():
    """Two seconds of a simulated animal as int16, on three channels. Do not change it."""
    simulated, _ = RippleSimulator(duration_s=10, rate_hz=RATE_HZ).simulate()
    return np.rint(simulated.read(0, 4096, [2, 6, 11]) / GAIN_UV).astype(np.int16)
