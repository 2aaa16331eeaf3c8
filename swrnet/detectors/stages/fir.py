"""Finite impulse response filters."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from swrnet.detectors.graph import Graph
from swrnet.detectors.stages.stage import Stage


class Fir(Stage):
    """`kernels` is `(filters, taps, width)`, with the newest sample's tap first.

    With a width of 1, each channel passes through each filter, and the output is ordered by
    channel and then by filter. With a width of `n_channels`, each filter spans the channels.
    """

    kernels: Tensor

    def __init__(self, kernels: np.ndarray, n_channels: int, stride: int = 1) -> None:
        super().__init__()
        self.register_buffer("kernels", torch.tensor(np.array(kernels), dtype=torch.float32))
        self.n_channels, self.stride = n_channels, stride
        self.settling_samples = (kernels.shape[1] - 1) * stride
        self.state_size = self.settling_samples * n_channels

    def impulse_responses(self) -> Tensor:
        return self.kernels

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        n_batch, n_samples, _ = x.shape
        history = state.reshape(n_batch, self.settling_samples, self.n_channels)
        padded = torch.cat([history, x], dim=1)
        weights = self.impulse_responses().flip(1).transpose(1, 2)
        if weights.requires_grad and weights.shape[1] == self.stride == 1:
            # The same product, in the form whose gradient is quickest for short windows.
            y = padded.unfold(1, weights.shape[2], 1).flatten(0, 2) @ weights[:, 0].T
            return y.reshape(n_batch, n_samples, -1), padded[:, n_samples:].flatten(1)
        signals = padded.transpose(1, 2).reshape(-1, weights.shape[1], padded.shape[1])
        y = functional.conv1d(signals, weights, dilation=self.stride)
        return y.reshape(n_batch, -1, n_samples).transpose(1, 2), padded[:, n_samples:].flatten(1)

    def to_onnx(self, graph: Graph, x: str) -> str:
        kernels = self.impulse_responses()
        n_filters, n_taps, width = kernels.shape
        if n_taps > 1:
            history = graph.take_state(self.settling_samples, self.n_channels)
            x = graph.op("Concat", history, x, axis=0)
            graph.keep_state(graph.op("Slice", x, [-self.settling_samples], [2**62], [0]))
        image = graph.op("Reshape", x, [1, 1, -1, self.n_channels])
        y = graph.op("Conv", image, kernels.flip(1)[:, None], dilations=[self.stride, 1])
        if n_filters > 1:
            y = graph.op("Transpose", y, perm=[0, 2, 3, 1])
        return graph.op("Reshape", y, [-1, n_filters * (self.n_channels - width + 1)])


def channel_fir(taps: np.ndarray, n_channels: int) -> Fir:
    """The same filter on every channel."""
    return Fir(taps[None, :, None], n_channels)


def moving_average(window_ms: float, rate_hz: float, n_channels: int = 1) -> Fir | None:
    n_taps = round(window_ms * rate_hz / 1000)
    return channel_fir(np.full(n_taps, 1 / n_taps), n_channels) if n_taps > 1 else None
