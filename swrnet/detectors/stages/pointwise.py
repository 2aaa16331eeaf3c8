"""Stages with no memory."""

import torch
from torch import Tensor

from swrnet.detectors.graph import Graph
from swrnet.detectors.stages.stage import Stage


class Rectify(Stage):
    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        return x.abs(), state

    def to_onnx(self, graph: Graph, x: str) -> str:
        return graph.op("Abs", x)


class Square(Stage):
    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        return x * x, state

    def to_onnx(self, graph: Graph, x: str) -> str:
        return graph.op("Mul", x, x)


class Root(Stage):
    """The square root of a power, which rounding or a filter's undershoot may push below zero."""

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        return x.relu().sqrt(), state

    def to_onnx(self, graph: Graph, x: str) -> str:
        return graph.op("Sqrt", graph.op("Relu", x))


class Total(Stage):
    """The sum of the features."""

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        return x.sum(dim=-1, keepdim=True), state

    def to_onnx(self, graph: Graph, x: str) -> str:
        return graph.op("ReduceSum", x, [1])


class Largest(Stage):
    """The largest of the features."""

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        return x.amax(dim=-1, keepdim=True), state

    def to_onnx(self, graph: Graph, x: str) -> str:
        return graph.op("ReduceMax", x, axes=[1])


class Ranked(Stage):
    """The features in falling order, from place `first` up to place `stop`."""

    def __init__(self, first: int, stop: int) -> None:
        super().__init__()
        self.first, self.stop = first, stop

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        return x.topk(self.stop).values[..., self.first :], state

    def to_onnx(self, graph: Graph, x: str) -> str:
        values = graph.ops("TopK", 2, x, [self.stop], axis=1)[0]
        return graph.op("Slice", values, [self.first], [self.stop], [1]) if self.first else values


class Scale(Stage):
    """A fitted gain for each feature."""

    gain: Tensor

    def __init__(self, n_features: int) -> None:
        super().__init__()
        self.register_buffer("gain", torch.ones(n_features))

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        return x * self.gain, state

    def to_onnx(self, graph: Graph, x: str) -> str:
        return graph.op("Mul", x, self.gain)
