"""A detector or a stage, run in PyTorch or in onnxruntime."""

import numpy as np
import pytest
import torch

from swrnet.detectors.detector import Window
from swrnet.detectors.graph import Graph
from swrnet.runtime.model_file import GraphRunner


@torch.no_grad()
def in_torch(stage, x):
    """`(time, features)` in and out."""
    return stage.from_rest(torch.tensor(x, dtype=torch.float32)[None])[0].numpy()


def in_onnx(stage, x):
    graph = Graph()
    output = stage.to_onnx(graph, "lfp")
    graph.keep_state(graph.take_state(1))  # a model file has a state, even if the stage has none
    network = GraphRunner(graph.finish(output, x.shape[1]).SerializeToString())
    flat, _ = network.onnx.run(None, {"lfp": x.astype(np.float32), "state": network.state})
    return flat.reshape(len(x), -1)


ENGINES = pytest.mark.parametrize("run", [in_torch, in_onnx])


def fitted(detector, lfp, inside=None):
    target = torch.zeros(len(lfp)) if inside is None else torch.tensor(inside).float()
    detector.fit([Window(torch.tensor(lfp), target, detector.warmup_samples)])
    return detector


def noise_with_bursts(n_samples, n_channels, cycles_per_sample, seed=0):
    """Also the mask of the bursts."""
    rng, cycles = np.random.default_rng(seed), cycles_per_sample * np.arange(n_samples)
    inside = cycles % 60 > 50
    bursts = np.outer(inside * np.sin(2 * np.pi * cycles), rng.uniform(80, 200, n_channels))
    return (rng.normal(0, 30, bursts.shape) + bursts).astype(np.float32), inside


def assert_close(actual, expected, tolerance):
    """To within `tolerance` of full scale."""
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())
