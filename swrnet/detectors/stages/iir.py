"""Infinite impulse response filters, as one state-space system."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy import linalg, signal
from torch import Tensor

from swrnet.detectors.graph import Graph
from swrnet.detectors.stages.stage import Stage
from swrnet.errors import InputError

CHUNK_SAMPLES = 128
# What is left of a step in the input once a filter counts as settled: 1 µV of 10 mV.
SETTLED = 1e-4
MAX_SETTLING_SAMPLES = 2**20


class Iir(Stage):
    """Passes each channel through each cascade of second-order sections in `bank`.

    The output is ordered by channel and then by filter. The state obeys `h = A h + b x`, and its
    last entries are the outputs. That is one ONNX `RNN` node, and a few products per chunk here.
    """

    def __init__(
        self, bank: Sequence[np.ndarray], n_channels: int, settling_samples: int | None = None
    ) -> None:
        super().__init__()
        self.bank, self.n_channels = list(bank), n_channels
        if settling_samples is None:
            settling_samples = max(map(_settling_samples, bank))
        self.settling_samples = settling_samples
        self._a, self._b = _joint_system([_cascade(sos) for sos in bank])
        self.state_size = n_channels * len(self._b)
        powers = [np.eye(len(self._b))]
        for _ in range(CHUNK_SAMPLES):
            powers.append(self._a @ powers[-1])
        self._powers = torch.from_numpy(np.array(powers))

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        n_batch, n_samples, _ = x.shape
        rows = x.transpose(1, 2).reshape(-1, n_samples).double()
        h = state.reshape(len(rows), -1).double()
        n_whole = n_samples // CHUNK_SAMPLES * CHUNK_SAMPLES
        pieces = []
        for part in (rows[:, :n_whole], rows[:, n_whole:]):
            if part.shape[1]:
                y, h = self._chunks(part.unflatten(1, (-1, min(part.shape[1], CHUNK_SAMPLES))), h)
                pieces.append(y.to(x.dtype))
        y = torch.cat(pieces, dim=1).reshape(n_batch, self.n_channels, n_samples, -1)
        return y.transpose(1, 2).flatten(2), h.to(x.dtype).reshape(n_batch, -1)

    def _chunks(self, x: Tensor, h: Tensor) -> tuple[Tensor, Tensor]:
        """Filter `(row, chunk, time)`. Only the states between the chunks need a loop."""
        length, n_outputs = x.shape[2], len(self.bank)
        powers = self._powers[: length + 1].to(x.device)
        impulse = powers[:-1] @ torch.from_numpy(self._b).to(x.device)
        starts = []
        for pushed in (x @ impulse.flip(0)).unbind(1):
            starts.append(h)
            h = torch.addmm(pushed, h, powers[-1].T)
        lags = torch.arange(length, device=x.device)
        lags = lags - lags[:, None]
        forced = impulse[lags, -n_outputs:] * (lags >= 0)[..., None]
        free = powers[1:, -n_outputs:].flatten(0, 1).T
        y = x @ forced.flatten(1) + torch.stack(starts, dim=1) @ free
        return y.reshape(len(x), -1, n_outputs), h

    def to_onnx(self, graph: Graph, x: str) -> str:
        order, n_outputs = len(self._b), len(self.bank)
        states, last = graph.ops(
            "RNN",
            2,
            graph.op("Reshape", x, [-1, self.n_channels, 1]),
            self._b[None, :, None],
            self._a[None],
            "",
            "",
            graph.take_state(1, self.n_channels, order),
            hidden_size=order,
            activations=["Affine"],
            activation_alpha=[1.0],
            activation_beta=[0.0],
        )
        graph.keep_state(last)
        outputs = graph.op("Slice", states, [order - n_outputs], [order], [3])
        return graph.op("Reshape", outputs, [-1, self.n_channels * n_outputs])


class PrimedIir(Iir):
    """Filters the change since the first sample, so that a DC offset rings in no later stage with
    a long memory. The state starts with that sample and a mark that it has been seen.
    """

    def __init__(self, bank: Sequence[np.ndarray], n_channels: int) -> None:
        super().__init__(bank, n_channels)
        self.state_size += n_channels + 1

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        first, seen, rest = state.tensor_split([self.n_channels, self.n_channels + 1], dim=1)
        first = first + (1 - seen) * x[:, 0]
        y, rest = super().forward(x - first[:, None], rest)
        return y, torch.cat([first, torch.ones_like(seen), rest], dim=1)

    def to_onnx(self, graph: Graph, x: str) -> str:
        first, seen = graph.take_state(self.n_channels), graph.take_state(1)
        newly = graph.op("Mul", graph.op("Sub", 1.0, seen), graph.op("Slice", x, [0], [1], [0]))
        first = graph.op("Add", first, newly)
        graph.keep_state(first)
        graph.keep_state(graph.op("Max", seen, 1.0))
        return super().to_onnx(graph, graph.op("Sub", x, first))


def offset_remover(edge_hz: float, rate_hz: float, n_channels: int) -> Iir:
    return Iir([signal.butter(1, edge_hz, "highpass", output="sos", fs=rate_hz)], n_channels)


System = tuple[np.ndarray, np.ndarray, np.ndarray, float]


def _section(coefficients: np.ndarray) -> System:
    """One section's `(A, b, c, d)`. A complex pole pair becomes a rotation, which float32
    carries far better than a direct form does.
    """
    b0, b1, b2, _, a1, a2 = coefficients / coefficients[3]
    a, b = np.array([[-a1, 1], [-a2, 0]]), np.array([b1 - a1 * b0, b2 - a2 * b0])
    if a2 == b2 == 0:
        return a[:1, :1], b[:1], np.ones(1), b0
    basis = np.eye(2)
    if 4 * a2 - a1**2 > 1e-12:
        vector = np.linalg.eig(a).eigenvectors[:, 0]
        basis = np.column_stack([vector.real, vector.imag])
    return np.linalg.solve(basis, a @ basis), np.linalg.solve(basis, b), basis[0], b0


def _cascade(sos: np.ndarray) -> System:
    # SciPy puts all the gain in the first section, where for a narrow band it underflows float32.
    sizes = np.abs(sos[:, :3]).max(axis=1, keepdims=True)
    sos = np.hstack([sos[:, :3] / sizes * np.exp(np.log(sizes).mean()), sos[:, 3:]])
    a, b, c, d = _section(sos[0])
    for a2, b2, c2, d2 in map(_section, sos[1:]):
        a = np.block([[a, np.zeros((len(a), len(a2)))], [np.outer(b2, c), a2]])
        b, c, d = np.r_[b, b2 * d], np.r_[d2 * c, c2], d2 * d
    return a, b, c, d


def _joint_system(systems: list[System]) -> tuple[np.ndarray, np.ndarray]:
    a, b, c, d = zip(*systems, strict=True)
    columns = np.vstack([linalg.block_diag(*a), linalg.block_diag(*c)])
    return np.pad(columns, [(0, 0), (0, len(systems))]), np.concatenate([*b, d])


def _settling_samples(sos: np.ndarray) -> int:
    radius = max(np.abs(np.roots(section[3:])).max(initial=0.1) for section in sos)
    length = 4 * np.log(SETTLED) / np.log(radius) + 64 if radius < 1 else np.inf
    if length > MAX_SETTLING_SAMPLES:
        raise InputError("This filter hardly settles. Lower its order, or widen its band.")
    step = signal.sosfilt(sos, np.ones(int(length)))
    return int(np.flatnonzero(np.abs(step - step[-1]) > SETTLED).max(initial=0)) + 1
