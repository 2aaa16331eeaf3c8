"""Changing when an exported graph freezes its level, with no training."""

import numpy as np
import onnx
from onnx import numpy_helper

from swrnet.errors import InputError
from swrnet.runtime.model_file import ModelInfo

FREEZE_CONSTANT = "freeze_level_after_s"
NEVER_S = 1e12


def freeze_level(model: onnx.ModelProto, info: ModelInfo, after_s: float | None) -> ModelInfo:
    """Change `model` in place, and return `info` to match. With `None`, it never freezes."""
    found = [each for each in model.graph.initializer if each.name == FREEZE_CONSTANT]
    if not found or info.level is None:
        raise InputError(
            "This model does not follow the signal's level, so there is nothing to freeze. "
            "Leave out freeze_level_after_s, or train with model.follow_level=true."
        )
    if after_s is not None and not 1 <= after_s <= NEVER_S:
        raise InputError(f"freeze_level_after_s={after_s:g} is not valid: give 1 s or more.")
    value = np.array(after_s or NEVER_S, np.float32)
    found[0].CopyFrom(numpy_helper.from_array(value, FREEZE_CONSTANT))
    return info.changed(level=info.level.changed(freeze_after_s=after_s))
