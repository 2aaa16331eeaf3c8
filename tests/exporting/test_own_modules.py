"""A user's own network becomes C too, or is refused in plain words."""

import runpy
import threading
from pathlib import Path

import pytest
import torch
from native import Library, quick_library
from rig import write_model
from torch import nn

from swrnet.detectors.own.source import OwnModule
from swrnet.errors import InputError

EXAMPLES = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "networks.py"))


class Unusual(nn.Module):
    """Layers that no rule of ours rewrites, under a name that would end a comment in C."""

    def __init__(self, n_channels):
        super().__init__()
        self.parts = nn.ModuleDict({"*/ x": nn.Conv1d(n_channels, 4, 5, groups=n_channels)})
        self.head = nn.Sequential(nn.LayerNorm(4), nn.GELU(), nn.Linear(4, 1))

    def forward(self, x):
        x = self.parts["*/ x"](nn.functional.pad(x.transpose(1, 2), (4, 0)))
        return self.head(x.transpose(1, 2))[..., 0]


class Gru(nn.Module):
    state_size = 12

    def __init__(self, n_channels):
        super().__init__()
        self.gru = nn.GRU(n_channels, 6, num_layers=2, batch_first=True)

    def forward(self, x, state):
        y, h = self.gru(x, state.reshape(-1, 2, 6).transpose(0, 1).contiguous())
        return y.sum(-1), h.transpose(0, 1).flatten(1)


class Loop(nn.Module):
    state_size = 3

    def __init__(self, n_channels):
        super().__init__()
        self.cell = nn.GRUCell(n_channels, 3)

    def forward(self, x, state):
        scores = []
        for sample in x.unbind(1):
            state = self.cell(sample, state)
            scores.append(state.sum(-1))
        return torch.stack(scores, 1), state


class Masked(nn.Module):
    """One of its shapes depends on the signal."""

    def forward(self, x):
        return x[..., 0] + 0 * x[x > 0].sum()


def library_of(module, folder, n_channels=2):
    torch.manual_seed(0)
    keys = {"width": 4} if module is EXAMPLES["Tcn"] else {}
    detector = OwnModule(module).detector(keys, 1000.0, n_channels)
    return Library(
        quick_library(write_model(folder / "m.onnx", detector, range(n_channels)), folder)
    )


@pytest.mark.parametrize("module", [EXAMPLES["Tcn"], EXAMPLES["Lstm"], Unusual, Gru, Loop])
def test_it_passes_its_self_test_on_a_thread_with_a_small_stack(module, tmp_path):
    library, results = library_of(module, tmp_path), []
    usual_bytes = threading.stack_size(2**18)
    thread = threading.Thread(target=lambda: results.append(library.self_test()))
    thread.start()
    threading.stack_size(usual_bytes)
    thread.join()
    assert results[0][0] == 0, results


def test_a_graph_that_cannot_be_c_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"cannot be written as C.*format=onnx"):
        library_of(Masked, tmp_path)
