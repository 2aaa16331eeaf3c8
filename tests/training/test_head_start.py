import numpy as np
import pytest
import torch
from scipy import signal

from swrnet.detectors import build_detector
from swrnet.runs.pretrained import load_pretrained
from swrnet.training.head_start import give_head_start


def responses(detector, frequencies_hz):
    kernels = detector.bank.impulse_responses().detach().numpy()[..., 0]
    return np.array([signal.freqz(k, worN=frequencies_hz, fs=detector.rate_hz)[1] for k in kernels])


@pytest.mark.parametrize(("rate_hz", "scale"), [(1250, 1), (1000, 1), (2000, 1), (100, 0.06)])
def test_the_filters_keep_their_place_in_the_band_at_any_rate(rate_hz, scale):
    parent, frequencies_hz = load_pretrained("pretrained")[0], np.linspace(80, 250, 30)
    child = build_detector("filterbank_rnn", {"band_hz": [100 * scale, 200 * scale]}, rate_hz, 3)
    assert give_head_start(child)
    wanted = responses(parent, frequencies_hz)
    found = responses(child, scale * frequencies_hz)
    assert np.abs(found - wanted).mean() < 0.1 * np.abs(wanted).mean()
    torch.testing.assert_close(
        child.stages.recurrent.state_dict(), parent.stages.recurrent.state_dict()
    )


def test_other_networks_and_trained_ones_keep_their_weights():
    assert not give_head_start(build_detector("gru"))
    assert not give_head_start(build_detector("filterbank_rnn", {"width": 8}))
    assert not give_head_start(load_pretrained("pretrained_consensus")[0])
