"""A small builder of ONNX graphs.

Stages write their own nodes. PyTorch's exporter fixes the block length of recurrent layers, takes
seconds, and leaves several times as many nodes, each of which costs time on the rig.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
import onnx
import torch
from onnx import TensorProto, helper, numpy_helper

OPSET = 17
IR_VERSION = 8

# The name of an `If` whose first branch only saves time: the second is right for any input.
SHORTCUT = "shortcut"

Operand = str | float | np.ndarray | torch.Tensor | Sequence[int]
Shape = Sequence[int | str]


class Graph:
    """Tensors are names. Other operands become constants: lists as int64, the rest as float32."""

    def __init__(self, prefix: str = "t") -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []
        self._names = (f"{prefix}{number}" for number in count())
        self._state_sizes: dict[str, int] = {}
        self._next_states: list[str] = []

    def name(self) -> str:
        return next(self._names)

    def op(self, kind: str, *operands: Operand, **attributes: Any) -> str:
        return self.ops(kind, 1, *operands, **attributes)[0]

    def ops(self, kind: str, n_outputs: int, *operands: Operand, **attributes: Any) -> list[str]:
        outputs = [self.name() for _ in range(n_outputs)]
        inputs = [self._tensor(operand) for operand in operands]
        self.nodes.append(helper.make_node(kind, inputs, outputs, **attributes))
        return outputs

    def constant(self, name: str, value: float) -> str:
        """A constant that can be found by its name, and changed, in the finished graph."""
        self.constants.append(numpy_helper.from_array(np.array(value, np.float32), name))
        return name

    def cast(self, tensor: str, dtype: type) -> str:
        return self.op("Cast", tensor, to=helper.np_dtype_to_tensor_dtype(np.dtype(dtype)))

    def times(self, x: str, step: int = 1) -> str:
        """Every `step`th index along the time axis of `x`. Its length follows from shapes."""
        one = numpy_helper.from_array(np.ones(1, np.int64))
        ones = self.op("ConstantOfShape", self.op("Shape", x, end=1), value=one)
        indices = self.op("CumSum", ones, self.op("Squeeze", [0]), exclusive=1)
        return indices if step == 1 else self.op("Slice", indices, [0], [2**62], [0], [step])

    def inner(self) -> "Graph":
        """A builder for a loop's body or a branch, which may use this graph's tensors."""
        return Graph(f"{self.name()}_")

    def subgraph(
        self, inputs: Mapping[str, Shape], outputs: Sequence[tuple[str, Shape]]
    ) -> onnx.GraphProto:
        made = [name for node in self.nodes for name in node.output]
        ports: list[onnx.ValueInfoProto] = []
        for name, shape in outputs:  # each must be made in here, and be given only once
            is_own = name in made and name not in [port.name for port in ports]
            ports.append(float_port(name if is_own else self.op("Identity", name), *shape))
        taken = [float_port(name, *shape) for name, shape in inputs.items()]
        return helper.make_graph(self.nodes, self.name(), taken, ports, self.constants)

    def shortcut(
        self,
        applies: str,
        short: tuple["Graph", list[str]],
        general: tuple["Graph", list[str]],
        shapes: Sequence[Shape],
    ) -> list[str]:
        """The outputs of the `general` branch, which come from the `short` one if it `applies`."""
        then_branch, else_branch = (
            branch.subgraph({}, list(zip(outputs, shapes, strict=True)))
            for branch, outputs in (short, general)
        )
        branches = {"then_branch": then_branch, "else_branch": else_branch}
        return self.ops("If", len(shapes), applies, name=SHORTCUT, **branches)

    def take_state(self, *shape: int) -> str:
        """The next piece of the flat state. `keep_state` takes the new values, in that order."""
        piece = self.name()
        self._state_sizes[piece] = math.prod(shape)
        return piece if len(shape) == 1 else self.op("Reshape", piece, shape)

    def keep_state(self, tensor: str) -> None:
        self._next_states.append(self.op("Reshape", tensor, [-1]))

    def finish(self, score: str, n_channels: int, score_axis: str = "time") -> onnx.ModelProto:
        """Wire up the model file's two inputs and two outputs."""
        self.nodes.append(helper.make_node("Reshape", [score, self._tensor([-1])], ["score"]))
        sizes = list(self._state_sizes.values())
        split = helper.make_node("Split", ["state", self._tensor(sizes)], list(self._state_sizes))
        join = helper.make_node("Concat", self._next_states, ["next_state"], axis=0)
        graph = helper.make_graph(
            [split, *self.nodes, join],
            "swrnet",
            [float_port("lfp", "time", n_channels), float_port("state", sum(sizes))],
            [float_port("score", score_axis), float_port("next_state", sum(sizes))],
            self.constants,
        )
        opsets = [helper.make_opsetid("", OPSET)]
        return helper.make_model(
            graph, opset_imports=opsets, ir_version=IR_VERSION, producer_name="swrnet"
        )

    def _tensor(self, operand: Operand) -> str:
        if isinstance(operand, str):
            return operand
        if isinstance(operand, torch.Tensor):
            operand = operand.detach().cpu().numpy()
        value = np.asarray(operand, np.int64 if isinstance(operand, Sequence) else np.float32)
        self.constants.append(numpy_helper.from_array(value, self.name()))
        return self.constants[-1].name


def without_shortcuts(model: onnx.ModelProto) -> onnx.ModelProto:
    """The same function with no `If`, for compilers that need every shape to be fixed."""
    plain = onnx.ModelProto()
    plain.CopyFrom(model)
    del plain.graph.node[:]
    for node in model.graph.node:
        if (node.op_type, node.name) != ("If", SHORTCUT):
            plain.graph.node.append(node)
            continue
        general = helper.get_node_attr_value(node, "else_branch")
        plain.graph.node.extend(general.node)
        plain.graph.initializer.extend(general.initializer)
        for port, name in zip(general.output, node.output, strict=True):
            plain.graph.node.append(helper.make_node("Identity", [port.name], [name]))
    return plain


def float_port(name: str, *shape: int | str) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)
