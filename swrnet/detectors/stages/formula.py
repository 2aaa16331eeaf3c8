"""Stages written once, as PyTorch arithmetic, from which their ONNX nodes follow."""

from collections.abc import Callable, Sequence
from types import EllipsisType
from typing import Any, cast

import torch
from torch import Tensor

from swrnet.detectors.graph import Graph
from swrnet.detectors.stages.stage import Stage

RunStage = Callable[[Stage, Tensor], Tensor]


def _binary(kind: str, reflected: bool = False) -> Callable[["Symbol", Any], "Symbol"]:
    return lambda self, other: self.op(kind, *((other, self) if reflected else (self, other)))


def _unary(kind: str, **attributes: Any) -> Callable[["Symbol"], "Symbol"]:
    return lambda self: self.op(kind, self, **attributes)


def _reduction(kind: str) -> Callable[["Symbol", int, bool], "Symbol"]:
    return lambda self, dim, keepdim: self.op(kind, self, axes=[dim], keepdims=int(keepdim))


class Symbol:
    """Stands in for a tensor, and writes what is done to it into a graph. It has no batch axis, so
    axes count from the end.
    """

    def __init__(self, graph: Graph, name: str) -> None:
        self.graph, self.name = graph, name

    def op(self, kind: str, *operands: Any, **attributes: Any) -> "Symbol":
        plain = [each.name if isinstance(each, Symbol) else each for each in operands]
        return Symbol(self.graph, self.graph.op(kind, *plain, **attributes))

    __add__, __radd__ = _binary("Add"), _binary("Add", reflected=True)
    __sub__, __rsub__ = _binary("Sub"), _binary("Sub", reflected=True)
    __mul__, __rmul__ = _binary("Mul"), _binary("Mul", reflected=True)
    __truediv__, __rtruediv__ = _binary("Div"), _binary("Div", reflected=True)
    __matmul__, clamp_min = _binary("MatMul"), _binary("Max")
    __rmatmul__, __pow__ = _binary("MatMul", reflected=True), _binary("Pow")
    abs, relu, sqrt = _unary("Abs"), _unary("Relu"), _unary("Sqrt")
    exp, log, cos, sin = _unary("Exp"), _unary("Log"), _unary("Cos"), _unary("Sin")
    amin, amax, mean = _reduction("ReduceMin"), _reduction("ReduceMax"), _reduction("ReduceMean")
    mT = property(_unary("Transpose", perm=[1, 0]))

    def sum(self, dim: int | tuple[int, ...], keepdim: bool = False) -> "Symbol":
        axes = [dim] if isinstance(dim, int) else dim
        return self.op("ReduceSum", self, axes, keepdims=int(keepdim))

    def clamp(self, low: float, high: float) -> "Symbol":
        return self.op("Clip", self, low, high)

    def split(self, sizes: list[int], dim: int) -> list["Symbol"]:
        names = self.graph.ops("Split", len(sizes), self.name, sizes, axis=dim)
        return [Symbol(self.graph, name) for name in names]

    def unflatten(self, dim: int, sizes: tuple[int, ...]) -> "Symbol":
        assert dim == -1
        return self.op("Reshape", self, [-1, *sizes])

    def flatten(self, start_dim: int) -> "Symbol":
        assert start_dim == -2
        return self.op("Flatten", self, axis=1)

    def __getitem__(self, index: tuple[EllipsisType, slice]) -> "Symbol":
        part = index[1]
        return self.op(
            "Slice", self, [part.start or 0], [part.stop or 2**62], [-1], [part.step or 1]
        )


def traced(graph: Graph, name: str) -> Tensor:
    return cast(Tensor, Symbol(graph, name))


def name_of(tensor: Tensor) -> str:
    return cast(Symbol, tensor).name


def joined(parts: Sequence[Tensor], dim: int) -> Tensor:
    """`torch.cat`, for symbols too."""
    first: Any = parts[0]
    if isinstance(first, Symbol):
        return cast(Tensor, first.op("Concat", *parts, axis=dim))
    return torch.cat(list(parts), dim)


class Formula(Stage):
    """`formula` may use what `Symbol` offers. It passes a signal through each of the stages in
    `parts` with `run(part, x)`: once each, in their order.
    """

    def __init__(self, **parts: Stage) -> None:
        super().__init__()
        self.parts = list(parts.values())
        for name, part in parts.items():
            self.add_module(name, part)
        self.state_size = sum(part.state_size for part in self.parts)
        self.settling_samples = sum(part.settling_samples for part in self.parts)

    def formula(self, x: Tensor, run: RunStage) -> Tensor:
        raise NotImplementedError

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        after, rest = [state[:, :0]], state

        def run(part: Stage, signal: Tensor) -> Tensor:
            nonlocal rest
            before, rest = rest[:, : part.state_size], rest[:, part.state_size :]
            output, kept = part(signal, before)
            after.append(kept)
            return cast(Tensor, output)

        return self.formula(x, run), torch.cat(after, dim=1)

    def to_onnx(self, graph: Graph, x: str) -> str:
        def run(part: Stage, signal: Tensor) -> Tensor:
            return traced(graph, part.to_onnx(graph, name_of(signal)))

        return name_of(self.formula(traced(graph, x), run))
