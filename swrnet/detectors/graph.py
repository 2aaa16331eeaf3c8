"""A small builder of ONNX graphs.

Stages write their own nodes. PyTorch's exporter fixes the block length of recurrent layers, takes
seconds, and leaves several times as many nodes, each of which costs time on the rig.
"""

import math
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
import onnx
import torch
from onnx import TensorProto, helper, numpy_helper

OPSET = 17
IR_VERSION = 8

Operand = str | float | np.ndarray | torch.Tensor | Sequence[int]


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

    def take_state(self, *shape: int) -> str:
        """The next piece of the flat state. `keep_state` takes the new values, in that order."""
        piece = self.name()
        self._state_sizes[piece] = math.prod(shape)
        return piece if len(shape) == 1 else self.op("Reshape", piece, shape)

    def keep_state(self, tensor: str) -> None:
        self._next_states.append(self.op("Reshape", tensor, [-1]))

    def finish(self, score: str, n_channels: int) -> onnx.ModelProto:
        """Wire up the model file's two inputs and two outputs."""
        self.nodes.append(helper.make_node("Reshape", [score, self._tensor([-1])], ["score"]))
        sizes = list(self._state_sizes.values())
        split = helper.make_node("Split", ["state", self._tensor(sizes)], list(self._state_sizes))
        join = helper.make_node("Concat", self._next_states, ["next_state"], axis=0)
        graph = helper.make_graph(
            [split, *self.nodes, join],
            "swrnet",
            [float_port("lfp", "time", n_channels), float_port("state", sum(sizes))],
            [float_port("score", "time"), float_port("next_state", sum(sizes))],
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


def float_port(name: str, *shape: int | str) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)
