"""A model file as C99: the detector from its graph, around it the resampler and the trigger."""

import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import jinja2
import numpy as np
import onnx

from swrnet import __version__
from swrnet.errors import InputError
from swrnet.exporting.onnx_file import TOLERANCE, ExportMismatchError
from swrnet.exporting.single_step import single_step
from swrnet.recordings.resampling import ResamplerDesign
from swrnet.runtime.front_end import ABSURD_UV, hold_samples
from swrnet.runtime.streaming import StreamingDetector
from swrnet.runtime.trigger import TriggerSettings, lockout_samples

TEMPLATES = ("swrnet.h", "swrnet.c", "selftest.c", "vectors.h")
SOURCES = ("swrnet.c", "swrnet_network.c")
FLAGS = ("-std=c99", "-O3")
SUPPORTED_CONTROLS = ("saturation_uv", "max_step_uv")
MAX_VECTOR_VALUES, MIN_VECTOR_SCORES = 100_000, 700
COMPILE_TIMEOUT_S = 600


def check_supported(trigger: TriggerSettings) -> None:
    if keys := [key for key in trigger.rig_controls() if key not in SUPPORTED_CONTROLS]:
        raise InputError(
            f"format=c has no trigger.{keys[0]}. Export without it and apply it in your own host, "
            "or use `swrnet stream`."
        )


def generate_c(model_path: Path, excerpt: np.ndarray) -> dict[str, bytes]:
    """The files by name. `excerpt`, at the model's rate, becomes the test vectors."""
    info = StreamingDetector(model_path).info
    check_supported(info.trigger)
    model = onnx.load_model_from_string(model_path.read_bytes())
    values = {
        "version": __version__,
        "info": info,
        "resampler": ResamplerDesign.between(info.input_rate_hz, info.rate_hz),
        "state_size": model.graph.input[1].type.tensor_type.shape.dim[0].dim_value,
        "limit_uv": min(info.trigger.saturation_uv or ABSURD_UV, ABSURD_UV),
        "warmup_samples": hold_samples(info.trigger.warmup_ms, info.rate_hz),
        "lockout_samples": lockout_samples(info.trigger.lockout_ms, info.rate_hz),
        **_vectors(model_path, excerpt),
    }
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("c")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["c_float"] = lambda value: f"{np.float32(value)!s}f"
    texts = {name: templates.get_template(f"{name}.j2").render(values) for name in TEMPLATES}
    texts["swrnet_network.c"] = _runner(model, info.model)
    return {name: text.encode() for name, text in texts.items()}


def _runner(model: onnx.ModelProto, name: str) -> str:
    try:
        from emx_onnx_cgen.compiler import Compiler, CompilerOptions
        from emx_onnx_cgen.errors import CompilerError
    except ImportError:
        raise InputError("format=c needs a code generator: pip install emx-onnx-cgen") from None
    # With no threshold reached, weights stay in the file and scratch arrays on the stack.
    options = CompilerOptions(
        model_name="swrnet_network",
        restrict_arrays=False,
        large_temp_threshold_bytes=2**30,
        large_weight_threshold=2**30,
    )
    try:
        return str(Compiler(options).compile(single_step(model)))
    except CompilerError as error:
        raise InputError(f"{name} cannot be written as C ({error}). Use format=onnx.") from None


def _vectors(model_path: Path, excerpt: np.ndarray) -> dict[str, object]:
    n_channels = excerpt.shape[1]
    detector = StreamingDetector(model_path, channels=range(n_channels))
    ratio = detector.input_rate_hz / detector.info.rate_hz
    excerpt = excerpt[-max(MIN_VECTOR_SCORES, int(MAX_VECTOR_VALUES / ratio / n_channels)) :]
    positions = np.arange(int(len(excerpt) * ratio)) / ratio
    columns = [np.interp(positions, np.arange(len(excerpt)), column) for column in excerpt.T]
    lfp = np.column_stack(columns).astype(np.float32)
    result = detector.process(lfp)
    return {
        "lfp": lfp,
        "scores": result.scores.tolist(),
        "triggers": np.unique(result.triggers).tolist(),
        "full_scale": max(np.abs(result.scores).max(), 1e-30),
        "tolerance": TOLERANCE,
    }


def find_compiler() -> list[str] | None:
    """The command in `CC`, or else a usual one."""
    for command in (os.environ.get("CC", ""), "cc", "gcc", "clang"):
        words = [command] if shutil.which(command) else shlex.split(command)
        if words and shutil.which(words[0]):
            return words
    return None


def build(compiler: list[str], folder: Path, main: Path, program: Path) -> None:
    """Compile `main` with the exported files in `folder`."""
    sources = [str(path) for path in (main, *(folder / name for name in SOURCES))]
    words = [*compiler, *FLAGS, f"-I{folder}", *sources, "-lm", "-o", str(program)]
    _run(words, f"{compiler[0]} could not compile the C")


def verify_c(files: dict[str, bytes]) -> str | None:
    """Compile and run the self-test. Returns its verdict, or None if there is no compiler."""
    if (compiler := find_compiler()) is None:
        return None
    with tempfile.TemporaryDirectory() as scratch:
        folder, program = Path(scratch), Path(scratch, "selftest.exe")
        for name, content in files.items():
            (folder / name).write_bytes(content)
        build(compiler, folder, folder / "selftest.c", program)
        return _run([str(program)], "The C differs from the model file")


def _run(words: list[str], failure: str) -> str:
    try:
        done = subprocess.run(
            words, capture_output=True, text=True, errors="replace", timeout=COMPILE_TIMEOUT_S
        )
    except subprocess.TimeoutExpired:
        raise ExportMismatchError(f"{failure} in time, so nothing was written.") from None
    if done.returncode:
        said = (done.stdout + done.stderr).strip()[-400:]
        raise ExportMismatchError(f"{failure}, so nothing was written: {said}")
    return done.stdout.strip()
