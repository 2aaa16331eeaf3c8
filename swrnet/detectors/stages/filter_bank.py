"""A learned bank of quadrature filters, and the amplitudes of its outputs."""

import numpy as np
import torch
from torch import Tensor, nn

from swrnet.detectors.graph import Graph
from swrnet.detectors.stages.fir import Fir
from swrnet.detectors.stages.stage import Stage

# Adam moves every weight at about the same speed. These set each kind's speed against its size.
TAP_STEP = 0.25
MIX_STEP = 3.0
POWER_FLOOR = 0.1


class QuadratureBank(Fir):
    """Pairs of FIR filters, the same on every channel, that start as damped oscillations."""

    def __init__(
        self, cycles_per_sample: np.ndarray, decay_samples: np.ndarray, n_taps: int, n_channels: int
    ) -> None:
        lags = np.arange(n_taps)
        shape = (lags + 1) ** 0.7 * np.exp(-lags / decay_samples[:, None])
        waves = shape * np.exp(2j * np.pi * cycles_per_sample[:, None] * lags)
        waves *= 2 / shape.sum(axis=1, keepdims=True)
        super().__init__(
            np.stack([waves.real, waves.imag], axis=1).reshape(-1, n_taps, 1), n_channels
        )
        self.change = nn.Parameter(torch.zeros_like(self.kernels))
        self._step = TAP_STEP * 10 * float(np.median(cycles_per_sample))

    def impulse_responses(self) -> Tensor:
        """Each sums to zero, so that no DC offset gets through."""
        kernels = self.kernels + self._step * self.change
        return kernels - kernels.mean(dim=1, keepdim=True)


class PooledAmplitude(Stage):
    """Each pair's power, summed over the channels with positive weights, and compressed.

    Only these weights know of channels and of gain, so all else carries over to another animal.
    """

    weights_per_uv2: Tensor

    def __init__(self, n_pairs: int, n_channels: int) -> None:
        super().__init__()
        self.n_pairs = n_pairs
        self.register_buffer("weights_per_uv2", torch.ones(n_channels))
        self.change = nn.Parameter(torch.zeros(n_channels))

    def channel_weights(self) -> Tensor:
        return self.weights_per_uv2 * torch.exp(MIX_STEP * self.change)

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        return (x.square() @ self._matrix() + POWER_FLOOR).log(), state

    def to_onnx(self, graph: Graph, x: str) -> str:
        floor = np.full(self.n_pairs, POWER_FLOOR)
        return graph.op("Log", graph.op("Gemm", graph.op("Mul", x, x), self._matrix(), floor))

    def _matrix(self) -> Tensor:
        pairs = torch.eye(self.n_pairs, device=self.change.device).repeat_interleave(2, dim=0)
        return (self.channel_weights()[:, None, None] * pairs).flatten(0, 1)
