"""A model's graph, rewritten for one sample at a time.

With no loop over time left, recurrent layers and filters are matrix products, which a C compiler
turns into vector instructions. A node that no rule fits is kept as it is.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from swrnet.detectors.graph import Graph
from swrnet.exporting.fixed_shapes import for_one_sample, known_shapes


class Rewriter(Graph):
    """Knows the constants and the shapes of `model`, in which the time axis has length 1."""

    def __init__(self, model: onnx.ModelProto, prefix: str) -> None:
        super().__init__(prefix)
        graph = model.graph
        self.values = {each.name: numpy_helper.to_array(each) for each in graph.initializer}
        self.shapes = known_shapes(graph)

    def row(self, tensor: str, width: int) -> str:
        return self.op("Reshape", tensor, [-1, width])

    def affine(self, x: str, weights: np.ndarray, bias: np.ndarray) -> str:
        return self.op("Add", self.op("MatMul", x, weights.T), bias[None])

    def split(self, x: str, n_parts: int) -> list[str]:
        return self.ops("Split", n_parts, x, axis=1)

    def tanh_from(self, sigmoid_of_double: str) -> str:
        """tanh(x) is 2 sigmoid(2x) - 1, and C's expf is several times quicker than its tanhf."""
        return self.op("Sub", self.op("Add", sigmoid_of_double, sigmoid_of_double), 1.0)

    def tanh(self, x: str) -> str:
        return self.tanh_from(self.op("Sigmoid", self.op("Add", x, x)))

    def give(self, output: str, tensor: str, shape: list[int]) -> None:
        if output:
            self.nodes.append(helper.make_node("Reshape", [tensor, self._tensor(shape)], [output]))


def single_step(model: onnx.ModelProto) -> onnx.ModelProto:
    step = for_one_sample(model)
    graph = Rewriter(step, "step")
    for node in step.graph.node:
        attributes = {each.name: helper.get_attribute_value(each) for each in node.attribute}
        if not (node.op_type in RULES and RULES[node.op_type](graph, node, attributes)):
            graph.nodes.append(node)
    used = {name for node in graph.nodes for name in node.input}
    constants = [each for each in (*step.graph.initializer, *graph.constants) if each.name in used]
    ports = step.graph.input, step.graph.output
    step.graph.CopyFrom(helper.make_graph(graph.nodes, "swrnet", *ports, constants))
    return for_one_sample(step)


def _recurrent(graph: Rewriter, node: onnx.NodeProto, attributes: dict[str, Any]) -> bool:
    width = attributes.pop("hidden_size")
    if attributes != USUAL_ATTRIBUTES[node.op_type] or len(node.input) < 6:
        return False
    x, w_name, r_name, bias_name, _, *states = node.input
    # Within a user's module a layer may run over its whole history, or have computed weights.
    if graph.shapes.get(x, [1])[0] != 1 or {w_name, r_name, bias_name} - {*graph.values, ""}:
        return False
    w, r = graph.values[w_name][0], graph.values[r_name][0]
    biases = graph.values[bias_name].reshape(2, -1) if bias_name else np.zeros((2, len(w)))
    x, states = graph.row(x, w.shape[1]), [graph.row(state, width) for state in states]
    after = CELLS[node.op_type](graph, x, states, w, r, biases)
    graph.give(node.output[0], after[0], [1, 1, -1, width])
    for output, state in zip(node.output[1:], after, strict=False):
        graph.give(output, state, [1, -1, width])
    return True


def _linear(
    graph: Rewriter, x: str, states: list[str], w: np.ndarray, r: np.ndarray, biases: np.ndarray
) -> list[str]:
    return [graph.affine(graph.op("Concat", x, states[0], axis=1), np.c_[w, r], biases.sum(0))]


def _lstm(
    graph: Rewriter, x: str, states: list[str], w: np.ndarray, r: np.ndarray, biases: np.ndarray
) -> list[str]:
    doubled = np.repeat([1, 1, 1, 2], r.shape[1])  # the last gate is a tanh
    (sums,) = _linear(
        graph, x, states, doubled[:, None] * w, doubled[:, None] * r, doubled * biases
    )
    let_in, let_out, keep, new = graph.split(graph.op("Sigmoid", sums), 4)
    added = graph.op("Mul", let_in, graph.tanh_from(new))
    cell = graph.op("Add", graph.op("Mul", keep, states[1]), added)
    return [graph.op("Mul", let_out, graph.tanh(cell)), cell]


def _gru(
    graph: Rewriter, x: str, states: list[str], w: np.ndarray, r: np.ndarray, biases: np.ndarray
) -> list[str]:
    from_x = graph.split(graph.affine(x, w, biases[0]), 3)
    from_h = graph.split(graph.affine(states[0], r, biases[1]), 3)
    keep, reset = (graph.op("Sigmoid", graph.op("Add", from_x[i], from_h[i])) for i in (0, 1))
    new = graph.tanh(graph.op("Add", from_x[2], graph.op("Mul", reset, from_h[2])))
    return [graph.op("Add", new, graph.op("Mul", keep, graph.op("Sub", states[0], new)))]


def _fir(graph: Rewriter, node: onnx.NodeProto, attributes: dict[str, Any]) -> bool:
    """A `Conv` over a `(time, channel)` image, on each channel or across them all."""
    shape, kernels = graph.shapes.get(node.input[0], []), graph.values.get(node.input[1])
    stride = attributes.pop("dilations", [1, 1])[0]
    if attributes or len(node.input) > 2 or kernels is None or len(shape) != 4:
        return False
    (n_filters, _, n_taps, width), n_channels = kernels.shape, shape[3]
    if shape[:3] != [1, 1, (n_taps - 1) * stride + 1] or width not in (1, n_channels):
        return False
    rows = graph.row(node.input[0], n_channels)
    if stride > 1:
        rows = graph.op("Slice", rows, [0], [shape[2]], [0], [stride])
    rows = graph.row(rows, n_taps * width) if width == n_channels else graph.op("Transpose", rows)
    filtered = graph.op("MatMul", rows, kernels.reshape(n_filters, -1).T)
    graph.give(node.output[0], graph.op("Transpose", filtered), [1, n_filters, 1, -1])
    return True


def _conv_1d(graph: Rewriter, node: onnx.NodeProto, attributes: dict[str, Any]) -> bool:
    """PyTorch's `nn.Conv1d`: each output's window is gathered, and all are one product."""
    shape, kernels = graph.shapes.get(node.input[0], []), graph.values.get(node.input[1])
    usual = {"group": 1, "pads": [0, 0], "strides": [1]}
    if kernels is None or len(shape) != 3 or shape[0] != 1:
        return False
    if any(attributes.get(key, value) != value for key, value in usual.items()):
        return False
    n_filters, n_inputs, n_taps = kernels.shape
    lags = attributes.get("dilations", [1])[0] * np.arange(n_taps)
    by_time = graph.op("Transpose", graph.row(node.input[0], shape[2]))
    times = np.arange(shape[2] - lags[-1])[:, None] + lags
    windows = graph.row(graph.op("Gather", by_time, times.tolist()), n_taps * n_inputs)
    filtered = graph.op("MatMul", windows, kernels.T.reshape(-1, n_filters))
    if len(node.input) > 2 and node.input[2]:
        filtered = graph.op("Add", filtered, node.input[2])
    graph.give(node.output[0], graph.op("Transpose", filtered), [1, n_filters, -1])
    return True


def _conv(graph: Rewriter, node: onnx.NodeProto, attributes: dict[str, Any]) -> bool:
    return _conv_1d(graph, node, attributes) or _fir(graph, node, attributes)


CELLS = {"RNN": _linear, "LSTM": _lstm, "GRU": _gru}
USUAL_ATTRIBUTES = {
    "RNN": {"activations": [b"Affine"], "activation_alpha": [1.0], "activation_beta": [0.0]},
    "LSTM": {},
    "GRU": {"linear_before_reset": 1},
}
Rule = Callable[[Rewriter, onnx.NodeProto, dict[str, Any]], bool]
RULES: dict[str, Rule] = {**dict.fromkeys(CELLS, _recurrent), "Conv": _conv}
