"""The formats that hold a model as C: its source, a shared library, and that with a script."""

from pathlib import Path

import numpy as np

from swrnet.errors import InputError
from swrnet.exporting import c_code
from swrnet.exporting.library import TARGETS, Platform, generate_library, this_platform
from swrnet.exporting.open_ephys import generate_script

__all__ = ["FORMATS", "Platform", "export_files"]

FORMATS = ("c", "library", "open_ephys")


def export_files(
    format: str, model_path: Path, excerpt: np.ndarray | None, platform: Platform | None = None
) -> tuple[dict[str, bytes], str | None]:
    """A folder's files by name, and a sentence on how they were verified, if they could be.

    `excerpt` is some of the model's input, at its rate, for the self-test; None simulates it.
    `platform` is the rig's, and by default this machine's.
    """
    if format == "c":
        if platform:
            raise InputError("C source suits any platform. Leave out platform=, or use a library.")
        files = c_code.generate_c(model_path, excerpt)
        verdict = c_code.verify_c(files)
        return files, verdict and f"Compiled and verified: {verdict}."
    platform = platform or this_platform()
    files, verdict = generate_library(model_path, excerpt, platform)
    if format == "open_ephys":
        files |= generate_script(model_path, TARGETS[platform].file_name, platform)
    return files, verdict
