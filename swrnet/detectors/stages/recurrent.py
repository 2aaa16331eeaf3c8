"""Learned recurrent layers."""

from typing import Literal

import torch
from torch import Tensor, nn

from swrnet.detectors.graph import Graph
from swrnet.detectors.stages.stage import Stage

# Where each of ONNX's gates stands in PyTorch's order.
GATE_ORDER = {"lstm": [0, 3, 1, 2], "gru": [1, 0, 2]}
LOG_ODDS_STEP = 4.0
PRIOR_LOG_ODDS = -3.0


class Recurrent(Stage):
    """The state holds each layer's hidden vector, followed for an LSTM by its cell vector."""

    learned_state = True

    def __init__(
        self,
        cell: Literal["gru", "lstm"],
        n_features: int,
        width: int,
        settling_samples: int,
        layers: int = 1,
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        self.cell, self.width, self.settling_samples = cell, width, settling_samples
        layer = nn.LSTM if cell == "lstm" else nn.GRU
        sizes = [n_features] + [width] * (layers - 1)
        self.layers = nn.ModuleList(layer(size, width, batch_first=True) for size in sizes)
        self.dropout = nn.Dropout(dropout)
        self.n_vectors = 2 if cell == "lstm" else 1
        self.state_size = layers * self.n_vectors * width

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        vectors = state.reshape(len(x), -1, self.n_vectors, 1, self.width).permute(1, 2, 3, 0, 4)
        after: list[Tensor] = []
        for layer, before in zip(self.layers, vectors.contiguous(), strict=True):
            x, kept = layer(x, tuple(before) if self.cell == "lstm" else before[0])
            after.extend(kept if self.cell == "lstm" else [kept])
            x = self.dropout(x)
        return x, torch.cat(after, dim=2)[0]

    def to_onnx(self, graph: Graph, x: str) -> str:
        for layer in self.layers:
            w, r, input_bias, hidden_bias = map(self._onnx_gates, layer.parameters())
            x, *after = graph.ops(
                self.cell.upper(),
                1 + self.n_vectors,
                graph.op("Reshape", x, [-1, 1, w.shape[-1]]),
                w,
                r,
                torch.cat([input_bias, hidden_bias], dim=1),
                "",
                *[graph.take_state(1, 1, self.width) for _ in range(self.n_vectors)],
                hidden_size=self.width,
                **({"linear_before_reset": 1} if self.cell == "gru" else {}),
            )
            for vector in after:
                graph.keep_state(vector)
        return graph.op("Reshape", x, [-1, self.width])

    def _onnx_gates(self, weights: Tensor) -> Tensor:
        gates = weights.chunk(len(GATE_ORDER[self.cell]))
        return torch.cat([gates[index] for index in GATE_ORDER[self.cell]])[None]


class LogOdds(Stage):
    """A learned linear score. Its weights are scaled up, so that few steps make it confident."""

    def __init__(self, n_features: int) -> None:
        super().__init__()
        self.linear = nn.Linear(n_features, 1)
        nn.init.constant_(self.linear.bias, PRIOR_LOG_ODDS / LOG_ODDS_STEP)

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        return LOG_ODDS_STEP * self.linear(x), state

    def to_onnx(self, graph: Graph, x: str) -> str:
        weight, bias = LOG_ODDS_STEP * self.linear.weight.T, LOG_ODDS_STEP * self.linear.bias
        return graph.op("Gemm", x, weight, bias)
