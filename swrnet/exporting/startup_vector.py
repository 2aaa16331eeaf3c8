"""A short input and its scores, kept in every model file, for a host to check its runtime with.

A runtime can load a graph and still compute it wrongly: tract ignores an `RNN` node's activation.
"""

import json

import numpy as np

from swrnet.runtime.front_end import hold_samples
from swrnet.runtime.model_file import GraphRunner, ModelInfo

VECTOR_KEY = "swrnet_test_vector"
N_SAMPLES, MAX_CALLS = 128, 16
MIN_SD_UV = 10.0


def startup_vector(graph: bytes, info: ModelInfo, tolerance: float) -> str:
    """JSON. `score` is what the last of `n_calls` calls on `lfp` gives, from the zero state.

    Several calls test the state too, and outlast the warm-up, in which a score may stand still.
    """
    lfp = _noise_with_burst(np.maximum(info.input_sd_uv, MIN_SD_UV))
    n_calls = min(hold_samples(info.trigger.warmup_ms, info.rate_hz) // N_SAMPLES + 2, MAX_CALLS)
    runner = GraphRunner(graph)
    scores = [runner.process(lfp.astype(np.float32)) for _ in range(n_calls)][-1]
    vector = {
        "lfp": lfp.tolist(),
        "n_calls": n_calls,
        "score": [float(f"{score:.6g}") for score in scores],
        "tolerance": float(f"{tolerance * max(np.abs(scores).max(), 1e-30):.2g}"),
    }
    return json.dumps(vector, separators=(",", ":"))


def _noise_with_burst(sd_uv: np.ndarray) -> np.ndarray:
    """In whole µV. For ripples a burst at an eighth of the rate, and for spindles a slow wave."""
    times = np.arange(N_SAMPLES)[:, None]
    burst = np.sin(np.pi * times / 4) * np.sin(np.pi * times / N_SAMPLES) ** 8
    slow = np.sin(2 * np.pi * times / N_SAMPLES) + np.sin(8 * np.pi * times / N_SAMPLES)
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (N_SAMPLES, len(sd_uv)))
    return np.asarray(np.round((4 * burst + slow + noise) * sd_uv), np.int64)
