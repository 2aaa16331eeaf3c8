"""A model's graph as one C function, which takes one sample."""

import importlib.util
import math
import re

import onnx

from swrnet.detectors.graph import without_shortcuts
from swrnet.errors import InputError
from swrnet.exporting.fixed_shapes import known_shapes, through_shortcut
from swrnet.exporting.single_step import single_step

# The generator sums each output of a product in turn, which Clang cannot turn into vector
# instructions. This order gives the same sums, and is several times quicker there.
PRODUCT = re.compile(
    r"(void node\d+_matmul\(const float input0\[(\d+)\]\[(\d+)\], "
    r"const float input1\[\3\]\[(\d+)\], float output\[\2\]\[\4\]\) \{\n).*?\n\}\n",
    re.DOTALL,
)
QUICK_PRODUCT = r"""\1    for (idx_t row = 0; row < \2; ++row) {
        float sums[\4] = {0};
        for (idx_t k = 0; k < \3; ++k) {
            for (idx_t i = 0; i < \4; ++i) sums[i] += input0[row][k] * input1[k][i];
        }
        for (idx_t i = 0; i < \4; ++i) output[row][i] = sums[i];
    }
}
"""
# Calls of expf would be most of a recurrent network's time. This is exact to 2e-7, and keeps NaN.
SIGMOID = re.compile(r"(float ref_scalar_f32_sigmoid\(float a\) \{\n).*?\n\}\n", re.DOTALL)
QUICK_SIGMOID = r"""\1    /* exp(-a) = 2^whole * 2^part.
     * Adding 1.5 * 2^23 leaves `whole` in the low bits. */
    union { float value; uint32_t bits; } x = { a }, whole;
    uint32_t size = x.bits & 0x7fffffffu;
    x.bits -= (size - 0x42a00000u) & -(uint32_t)((size > 0x42a00000u) & (size <= 0x7f800000u));
    float power = x.value * -1.44269504f; /* |x| is now at most 80 */
    whole.value = power + 12582912.0f;
    float part = power - (whole.value - 12582912.0f);
    whole.bits = (whole.bits + 127u) << 23;
    float series = 1.0f + part * (0.693147181f + part * (0.240226507f + part * (0.0555041087f
        + part * (0.00961812911f + part * (0.00133335581f + part * 0.000154035304f)))));
    return 1.0f / (1.0f + whole.value * series);
}
"""
# What the generator declares at the top level, so that two of its files can be one.
GLOBAL_NAME = re.compile(r"\b(?=(?:weight\d+_|node\d+_|ref_scalar_))")
EITHER = """
/* Most samples end none of the level follower's frames, and skip nearly all of its work. */
void swrnet_network(const float lfp[1][{n_channels}], const float state[{state_size}], \
float score[1], float next_state[{state_size}]) {{
    float applies[1];
    swrnet_short(lfp, state, score, next_state, applies);
    if (applies[0] == 0) swrnet_general(lfp, state, score, next_state);
}}
"""
# A library runs on its caller's thread, whose stack may be as small as 512 kB.
MAX_STACK_BYTES, SMALL_ARRAY_BYTES = 2**17, 256


def network_source(model: onnx.ModelProto, may_allocate: bool) -> str:
    """The text of swrnet_network.c. If it `may_allocate`, large scratch arrays go on the heap."""
    if importlib.util.find_spec("emx_onnx_cgen") is None:
        raise InputError("Exporting C needs a code generator: pip install emx-onnx-cgen")
    general, short = without_shortcuts(model), through_shortcut(model)
    if short is None:
        return _function("swrnet_network", general, may_allocate)
    n_channels, state_size = (p.type.tensor_type.shape.dim[-1].dim_value for p in model.graph.input)
    return (
        _function("swrnet_general", general, may_allocate)
        + GLOBAL_NAME.sub("short_", _function("swrnet_short", short, may_allocate))
        + EITHER.format(n_channels=n_channels, state_size=state_size)
    )


def _function(name: str, model: onnx.ModelProto, may_allocate: bool) -> str:
    from emx_onnx_cgen.compiler import Compiler, CompilerOptions

    try:
        step = single_step(model)
        _drop_names(step.graph, {port.name: port.name for port in _ports(step.graph)})
        on_heap = may_allocate and _scratch_bytes(step.graph) > MAX_STACK_BYTES
        options = CompilerOptions(
            model_name=name,
            restrict_arrays=False,
            large_temp_threshold_bytes=SMALL_ARRAY_BYTES if on_heap else 2**30,
            large_weight_threshold=2**30,  # never reached, so weights stay in the file
        )
        source = str(Compiler(options).compile(step))
    except Exception as error:  # a user's own graph can fail in the generator in any way
        raise InputError(
            "This model cannot be written as C, because the code generator does not handle a part "
            f"of it ({str(error)[:200]}). It still runs as format=onnx, with `swrnet stream`."
        ) from None
    return SIGMOID.sub(QUICK_SIGMOID, PRODUCT.sub(QUICK_PRODUCT, source))


def _ports(graph: onnx.GraphProto) -> list[onnx.ValueInfoProto]:
    return [*graph.input, *graph.output]


def _scratch_bytes(graph: onnx.GraphProto) -> int:
    shapes = known_shapes(graph)
    return 4 * sum(math.prod(shapes.get(name, [])) for node in graph.node for name in node.output)


def _drop_names(graph: onnx.GraphProto, plain: dict[str, str]) -> None:
    """The generator copies names into the C, and those in a user's module can be any text."""

    def renamed(name: str) -> str:
        return name and plain.setdefault(name, f"t{len(plain)}")

    graph.name, graph.doc_string = "swrnet", ""
    for each in (*_ports(graph), *graph.initializer, *graph.value_info):
        each.name = renamed(each.name)
    for node in graph.node:
        node.name = node.doc_string = ""
        node.input[:], node.output[:] = [*map(renamed, node.input)], [*map(renamed, node.output)]
        for attribute in node.attribute:
            if attribute.HasField("g"):
                _drop_names(attribute.g, plain)
