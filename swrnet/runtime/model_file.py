"""The model file: one ONNX graph, and the metadata that a host needs to run it."""

import json
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import onnxruntime
from pydantic import Field

from swrnet.errors import InputError
from swrnet.recordings.resampling import ResamplerDesign
from swrnet.runtime.trigger import TriggerSettings
from swrnet.settings import Positive, Settings

FORMAT_VERSION = 1
METADATA_KEY = "swrnet"
OUTPUTS = ["score", "next_state"]
BLOCK_SAMPLES = 2**14


class ModelInfo(Settings):
    """`channels` are the recording's columns, and `input_sd_uv` their SD in the training data."""

    format_version: int = FORMAT_VERSION
    model: str
    rate_hz: Positive
    channels: Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1)]
    trigger: TriggerSettings
    input_sd_uv: list[float]
    trained_on: dict[str, Any] = {}
    performance: dict[str, Any] = {}
    resampler: ResamplerDesign | None = None


class Network:
    """An ONNX graph on one thread, carrying its state from block to block."""

    def __init__(self, graph: bytes) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        self.session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
        shapes = {entry.name: entry.shape for entry in self.session.get_inputs()}
        self.state = np.zeros(shapes["state"], dtype=np.float32)

    def reset(self) -> None:
        self.state = np.zeros_like(self.state)

    def process(self, lfp: np.ndarray) -> np.ndarray:
        """Scores for a float32 `(time, channel)` block of any length."""
        scores = np.empty(len(lfp), dtype=np.float32)
        for start in range(0, len(lfp), BLOCK_SAMPLES):
            inputs = {"lfp": lfp[start : start + BLOCK_SAMPLES], "state": self.state}
            scores[start : start + BLOCK_SAMPLES], self.state = self.session.run(OUTPUTS, inputs)
        return scores


def load_model(path: str | Path) -> tuple[Network, ModelInfo]:
    if not Path(path).is_file():
        raise InputError(f"{path} is not a file. Point onnx= at a run's model.onnx.")
    try:
        network = Network(Path(path).read_bytes())
        stored = json.loads(network.session.get_modelmeta().custom_metadata_map[METADATA_KEY])
        version = int(stored["format_version"])
    except Exception:  # onnxruntime's errors share no narrower base class
        raise InputError(f"{path} is damaged, or is not a swrnet model. Export it again.") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} comes from a newer swrnet (format {version}). Upgrade swrnet.")
    return network, ModelInfo.parse(stored)
