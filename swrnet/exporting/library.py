"""The exported C as a shared library. Zig compiles it for any platform, from any of them."""

import importlib.util
import logging
import platform as this_machine
import struct
import sys
import tempfile
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from swrnet.errors import InputError
from swrnet.exporting import c_code

log = logging.getLogger(__name__)

Platform = Literal["windows", "linux", "linux_arm64", "macos"]


class Target(NamedTuple):
    """`triples` are Zig's names for the processors that one file serves, with the oldest system."""

    file_name: str
    triples: tuple[str, ...]
    export_mark: str = '__attribute__((visibility("default")))'


TARGETS: dict[Platform, Target] = {
    "windows": Target("swrnet.dll", ("x86_64-windows-gnu",), "__declspec(dllexport)"),
    "linux": Target("libswrnet.so", ("x86_64-linux-gnu.2.17",)),
    "linux_arm64": Target("libswrnet.so", ("aarch64-linux-gnu.2.17",)),
    # On Apple silicon, Open Ephys 0.6 still runs as an Intel program.
    "macos": Target("libswrnet.dylib", ("x86_64-macos.11.0", "aarch64-macos.11.0")),
}
ZIG = (sys.executable, "-m", "ziglang", "cc")
# With no fused multiply-add, every processor rounds alike.
FLAGS = ("-shared", "-s", "-fvisibility=hidden", "-ffp-contract=off", "-DSWRNET_NO_MAIN")
# In a process of its own: a crash is then a message, and Windows lets go of the file.
SELF_TEST = """import ctypes, sys
verdict = ctypes.create_string_buffer(200)
failed = ctypes.CDLL(sys.argv[1]).swrnet_self_test(verdict, len(verdict))
print(verdict.value.decode())
sys.exit(failed)"""
MACH_PAGE_BITS = 14


def this_platform() -> Platform:
    if sys.platform.startswith("linux"):
        return "linux_arm64" if this_machine.machine() in ("aarch64", "arm64") else "linux"
    return "macos" if this_machine.system() == "Darwin" else "windows"


def generate_library(
    model_path: Path, excerpt: np.ndarray | None, platform: Platform
) -> tuple[dict[str, bytes], str]:
    """The library and its header, and a sentence on how it was verified."""
    if importlib.util.find_spec("ziglang") is None:
        raise InputError(
            "A library needs a compiler and a code generator: pip install ziglang emx-onnx-cgen"
        )
    sources, here = c_code.generate_c(model_path, excerpt, is_library=True), this_platform()
    log.info("Compiling. The first library for a platform can take a few minutes.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, content in sources.items():
            (folder / name).write_bytes(content)
        built = _compile(folder, TARGETS[here])
        words = [sys.executable, "-c", SELF_TEST, str(built)]
        verdict = c_code.run_tool(words, "The library differs from the model file")
        if platform != here:
            built = _compile(folder, TARGETS[platform])
        files = {built.name: built.read_bytes(), "swrnet.h": sources["swrnet.h"]}
    if platform == here:
        return files, f"Compiled for {platform} and verified: {verdict}."
    return files, (
        f"Compiled for {platform}, which cannot run here. The same C, compiled for {here}, is "
        f"verified: {verdict}. On the rig, swrnet_self_test repeats that check."
    )


def _compile(folder: Path, target: Target) -> Path:
    """Names are relative to `folder`, so that the same model gives the same bytes."""
    built, parts = folder / target.file_name, []
    for triple in target.triples:
        flags = [*c_code.FLAGS, *FLAGS, f"-DSWRNET_API={target.export_mark}", "-target", triple]
        sources = [*c_code.SOURCES, "selftest.c", "library.c"]
        words = [*ZIG, *flags, *sources, "-o", target.file_name]
        c_code.run_tool(words, f"Zig could not compile the C for {triple}", folder)
        parts.append(built.read_bytes())
    if len(parts) > 1:
        built.write_bytes(_universal(parts))
    return built


def _universal(parts: list[bytes]) -> bytes:
    """One Mach-O file for several processors: an index, then each part on a page of its own."""
    page = 2**MACH_PAGE_BITS
    index, body = struct.pack(">II", 0xCAFEBABE, len(parts)), b""
    for part in parts:
        body += bytes(-len(body) % page)
        processor = struct.unpack_from("<II", part, 4)
        index += struct.pack(">5I", *processor, page + len(body), len(part), MACH_PAGE_BITS)
        body += part
    return index.ljust(page, b"\0") + body
