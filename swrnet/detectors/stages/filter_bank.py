"""A learned bank of quadrature filters, and the pooling of its outputs over channels."""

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
# The first two pairs lie below the band.
N_SLOW = 4
SLOW_DROPOUT = 0.1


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


class ChannelPool(Stage):
    """Each pair's log power, summed over the channels with positive weights; then the slow filters'
    signed outputs, mixed over the channels, in which a sharp wave can announce a ripple.

    Only this stage knows of channels, gain and polarity, so all else carries over to another
    animal. Training often drops the slow outputs, so that the network also works without them.
    """

    weights_per_uv2: Tensor
    slow_per_uv: Tensor

    def __init__(self, n_pairs: int, n_channels: int) -> None:
        super().__init__()
        self.n_pairs, self.slow_dropout = n_pairs, SLOW_DROPOUT
        self.register_buffer("weights_per_uv2", torch.ones(n_channels))
        self.register_buffer("slow_per_uv", torch.ones(n_channels))
        self.change = nn.Parameter(torch.zeros(n_channels))
        self.slow_mix = nn.Parameter(torch.zeros(n_channels, N_SLOW, N_SLOW))

    def channel_weights(self) -> Tensor:
        return self.weights_per_uv2 * torch.exp(MIX_STEP * self.change)

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        power = x.square() @ self._power_matrix() + POWER_FLOOR
        slow = x.unflatten(-1, (len(self.change), -1))[..., :N_SLOW].flatten(-2)
        slow = slow @ self._slow_mix().flatten(0, 1)
        if self.training:
            slow = slow * (torch.rand(len(x), 1, 1, device=x.device) > self.slow_dropout)
        return torch.cat([power.log(), slow], dim=-1), state

    def to_onnx(self, graph: Graph, x: str) -> str:
        floor = np.full(self.n_pairs, POWER_FLOOR)
        power = graph.op("Gemm", graph.op("Mul", x, x), self._power_matrix(), floor)
        mix = nn.functional.pad(self._slow_mix(), (0, 0, 0, 2 * self.n_pairs - N_SLOW))
        slow = graph.op("MatMul", x, mix.flatten(0, 1))
        return graph.op("Concat", graph.op("Log", power), slow, axis=1)

    def _power_matrix(self) -> Tensor:
        pairs = torch.eye(self.n_pairs, device=self.change.device).repeat_interleave(2, dim=0)
        return (self.channel_weights()[:, None, None] * pairs).flatten(0, 1)

    def _slow_mix(self) -> Tensor:
        return self.slow_per_uv[:, None, None] * self.slow_mix
