"""Starting the default network from the pretrained one's weights, at any band and rate."""

import numpy as np
import torch

from swrnet.detectors.detector import AnyDetector
from swrnet.detectors.filterbank_rnn import FilterbankRnn
from swrnet.runs.pretrained import load_pretrained

SIZE_KEYS = ("filters", "kernel_cycles", "width")
N_FREQUENCIES = 1024


@torch.no_grad()
def give_head_start(detector: AnyDetector) -> bool:
    """Whether it took one: only an untrained `filterbank_rnn` of the pretrained one's size does."""
    if not isinstance(detector, FilterbankRnn) or detector.bank.change.any():
        return False
    parent = load_pretrained("pretrained")[0]
    if any(getattr(detector.settings, key) != getattr(parent.settings, key) for key in SIZE_KEYS):
        return False
    for name in ("recurrent", "readout"):
        detector.stages.get_submodule(name).load_state_dict(
            parent.stages.get_submodule(name).state_dict()
        )
    kernels = detector.bank.kernels[..., 0]
    stretch = detector.cycle_samples / parent.cycle_samples
    learned = parent.bank.impulse_responses()[..., 0].numpy()
    kernels.copy_(torch.from_numpy(stretched(learned, stretch, kernels.shape[1])))
    return True


def stretched(kernels: np.ndarray, stretch: float, n_taps: int) -> np.ndarray:
    """`(filter, tap)` kernels whose responses are these, at frequencies lower by `stretch`."""
    cycles_per_sample = np.linspace(0, 0.5, N_FREQUENCIES)
    old = np.exp(-2j * np.pi * np.outer(stretch * cycles_per_sample, np.arange(kernels.shape[1])))
    wanted = (old @ kernels.T) * (stretch * cycles_per_sample <= 0.5)[:, None]
    new = np.exp(-2j * np.pi * np.outer(cycles_per_sample, np.arange(n_taps)))
    waves, responses = (np.vstack([each.real, each.imag]) for each in (new, wanted))
    return np.asarray(np.linalg.lstsq(waves, responses)[0].T)
