"""A model's graph as one C function, which takes one sample."""

import re

import onnx

from swrnet.detectors.graph import without_shortcuts
from swrnet.errors import InputError
from swrnet.exporting.fixed_shapes import through_shortcut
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


def network_source(model: onnx.ModelProto, name: str) -> str:
    """The text of swrnet_network.c. `name` is the model's, for messages."""
    if (short := through_shortcut(model)) is None:
        return _function("swrnet_network", without_shortcuts(model), name)
    n_channels, state_size = (p.type.tensor_type.shape.dim[-1].dim_value for p in model.graph.input)
    return (
        _function("swrnet_general", without_shortcuts(model), name)
        + GLOBAL_NAME.sub("short_", _function("swrnet_short", short, name))
        + EITHER.format(n_channels=n_channels, state_size=state_size)
    )


def _function(function_name: str, model: onnx.ModelProto, name: str) -> str:
    try:
        from emx_onnx_cgen.compiler import Compiler, CompilerOptions
    except ImportError:
        raise InputError("Exporting C needs a code generator: pip install emx-onnx-cgen") from None
    # With no threshold reached, weights stay in the file and scratch arrays on the stack.
    options = CompilerOptions(
        model_name=function_name,
        restrict_arrays=False,
        large_temp_threshold_bytes=2**30,
        large_weight_threshold=2**30,
    )
    try:
        source = str(Compiler(options).compile(single_step(model)))
    except Exception as error:  # a user's own graph can fail in the generator in any way
        raise InputError(
            f"{name} cannot be written as C, because the code generator does not handle a part of "
            f"it ({str(error)[:200]}). It still runs as format=onnx, with `swrnet stream`."
        ) from None
    return SIGMOID.sub(QUICK_SIGMOID, PRODUCT.sub(QUICK_PRODUCT, source))
