"""The ONNX model file."""

import numpy as np
import onnx
import torch

from swrnet.detectors.detector import AnyDetector
from swrnet.errors import InputError
from swrnet.exporting.startup_vector import VECTOR_KEY, startup_vector
from swrnet.runtime.model_file import (
    BLANK_CHECKSUM,
    CHECKSUM_KEY,
    METADATA_KEY,
    GraphRunner,
    ModelInfo,
    seal,
)

BLOCK_SIZES = (1, 7, 256, 100_000)
# Of the largest score. Float32 recursions in narrow bands stay well inside it.
TOLERANCE = 1e-3


class ExportMismatchError(InputError):
    """The exported graph does not compute what the PyTorch module does."""


def model_bytes(model: onnx.ModelProto, info: ModelInfo) -> bytes:
    """The model file: the graph with its metadata, a test vector for hosts, and a checksum."""
    onnx.checker.check_model(model)
    metadata = {
        METADATA_KEY: info.model_dump_json(),
        VECTOR_KEY: startup_vector(model.SerializeToString(), info, TOLERANCE),
        CHECKSUM_KEY: BLANK_CHECKSUM,
    }
    onnx.helper.set_model_props(model, metadata)
    return seal(model.SerializeToString())


@torch.no_grad()
def largest_error(runner: GraphRunner, detector: AnyDetector, lfp: np.ndarray) -> float:
    expected = detector(torch.tensor(lfp))[0].numpy()
    errors = []
    for size in BLOCK_SIZES:
        runner.reset()
        scores = [runner.process(lfp[start : start + size]) for start in range(0, len(lfp), size)]
        differences = np.abs(np.concatenate(scores) - expected)
        errors.append(np.quantile(differences, 1 - detector.unstable_share))
    return float(np.max(errors) / max(np.abs(expected).max(), 1e-30))
