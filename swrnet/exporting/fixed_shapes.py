"""A model's graph for blocks of one sample, with all that follows from that length worked out."""

import numpy as np
import onnx
from onnx import helper, numpy_helper, shape_inference
from onnx.reference import ReferenceEvaluator

from swrnet.detectors.graph import SHORTCUT, Graph

APPLIES = "shortcut_applies"


def for_one_sample(model: onnx.ModelProto) -> onnx.ModelProto:
    """Shapes that the graph computes become constants, as a code generator needs them to be."""
    fixed = onnx.ModelProto()
    fixed.CopyFrom(model)
    del fixed.metadata_props[:], fixed.graph.value_info[:]
    for port in (fixed.graph.input[0], fixed.graph.output[0]):
        port.type.tensor_type.shape.dim[0].dim_value = 1
    while True:
        fixed = shape_inference.infer_shapes(fixed, data_prop=True)
        if not _fold_constants(fixed) and not _unroll_scans(fixed.graph):
            return fixed


def through_shortcut(model: onnx.ModelProto) -> onnx.ModelProto | None:
    """The graph with its shortcut taken, and a third output that says whether it might be."""
    found = [node for node in model.graph.node if (node.op_type, node.name) == ("If", SHORTCUT)]
    if len(found) != 1:
        return None
    branch = helper.get_node_attr_value(found[0], "then_branch")
    ends = zip(branch.output, found[0].output, strict=True)
    inlined = [
        *branch.node,
        *(helper.make_node("Identity", [port.name], [name]) for port, name in ends),
        helper.make_node("Cast", found[0].input, [APPLIES], to=onnx.TensorProto.FLOAT),
    ]
    short = onnx.ModelProto()
    short.CopyFrom(model)
    del short.graph.node[:]
    for node in model.graph.node:
        short.graph.node.extend(inlined if node == found[0] else [node])
    short.graph.initializer.extend(branch.initializer)
    short.graph.output.append(helper.make_tensor_value_info(APPLIES, onnx.TensorProto.FLOAT, [1]))
    return short


def known_shapes(graph: onnx.GraphProto) -> dict[str, list[int]]:
    """Of every tensor whose size along each axis is known."""
    shapes = {each.name: list(each.dims) for each in graph.initializer}
    for port in (*graph.input, *graph.value_info, *graph.output):
        tensor = port.type.tensor_type
        if tensor.HasField("shape") and all(
            size.HasField("dim_value") for size in tensor.shape.dim
        ):
            shapes[port.name] = [size.dim_value for size in tensor.shape.dim]
    return shapes


def _fold_constants(model: onnx.ModelProto) -> bool:
    """Replace each node whose result is known by that result. Returns whether there was one."""
    graph, opsets = model.graph, {each.domain: each.version for each in model.opset_import}
    values = {each.name: numpy_helper.to_array(each) for each in graph.initializer}
    shapes, kept = known_shapes(graph), []
    for node in graph.node:
        names = [name for name in node.input if name]
        if node.op_type in ("Shape", "Size") and names[0] in shapes:
            inputs = {names[0]: np.empty(shapes[names[0]], bool)}
        elif all(name in values for name in names) and not _has_subgraph(node):
            inputs = {name: values[name] for name in names}
        else:
            kept.append(node)
            continue
        results = ReferenceEvaluator(node, opsets=opsets).run(None, inputs)
        for name, result in zip(node.output, results, strict=False):
            values[name] = np.asarray(result)
            graph.initializer.append(numpy_helper.from_array(values[name], name))
    if len(kept) == len(graph.node):
        return False
    del graph.node[:], graph.value_info[:]
    graph.node.extend(kept)
    return True


def _unroll_scans(graph: onnx.GraphProto) -> bool:
    """Replace each loop of one turn by its body. Returns whether there was one."""
    shapes, nodes, found = known_shapes(graph), [], False
    for node in graph.node:
        is_plain = {each.name for each in node.attribute} == {"body", "num_scan_inputs"}
        if node.op_type == "Scan" and is_plain and shapes.get(node.input[-1], [1])[0] == 1:
            turn, found = _one_turn(node), True
            nodes += turn.nodes
            graph.initializer.extend(turn.constants)
        else:
            nodes.append(node)
    if found:
        del graph.node[:], graph.value_info[:]
        graph.node.extend(nodes)
    return found


def _one_turn(scan: onnx.NodeProto) -> Graph:
    body, turn = helper.get_node_attr_value(scan, "body"), Graph(f"{scan.output[0]}_turn")
    n_states = len(scan.input) - helper.get_node_attr_value(scan, "num_scan_inputs")
    for index, (outer, inner) in enumerate(zip(scan.input, body.input, strict=True)):
        value = outer if index < n_states else turn.op("Squeeze", outer, [0])
        turn.nodes.append(helper.make_node("Identity", [value], [inner.name]))
    turn.nodes.extend(body.node)
    turn.constants.extend(body.initializer)
    for index, (outer, inner) in enumerate(zip(scan.output, body.output, strict=True)):
        value = inner.name if index < n_states else turn.op("Unsqueeze", inner.name, [0])
        turn.nodes.append(helper.make_node("Identity", [value], [outer]))
    return turn


def _has_subgraph(node: onnx.NodeProto) -> bool:
    return any(attribute.HasField("g") for attribute in node.attribute)
