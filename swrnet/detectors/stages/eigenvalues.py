"""The eigenvalues of a running covariance, and a test on them (Vigneron et al. 2015)."""

import torch
from torch import Tensor

from swrnet.detectors.graph import Graph
from swrnet.detectors.stages.formula import Formula, RunStage, name_of, traced
from swrnet.detectors.stages.stage import Stage


class EigenvalueTracker(Stage):
    """Follows the eigenvalues by first-order perturbation (equations 13 to 16), in no fixed order.

    The covariance forgets exponentially, and is as steady as a mean of `window_samples`.
    The state holds it and the eigenvectors, which start as the columns of `first_vectors`.
    """

    first_vectors: Tensor
    identity: Tensor
    diagonal: Tensor

    def __init__(self, n_channels: int, window_samples: int) -> None:
        super().__init__()
        self.n_channels, self.weight = n_channels, 2 / (window_samples + 1)
        self.state_size, self.settling_samples = 2 * n_channels**2, window_samples
        self.register_buffer("first_vectors", torch.eye(n_channels))
        self.register_buffer("identity", torch.eye(n_channels), persistent=False)
        # Exactly equal variances, as of twin channels, would never start to turn.
        tie_breaker = 1 + 1e-6 * torch.arange(n_channels)
        self.register_buffer("diagonal", torch.diag(tie_breaker), persistent=False)

    def step(self, row: Tensor, covariance: Tensor, vectors: Tensor) -> tuple[Tensor, ...]:
        """`row` is a sample times the root of its weight. Gives the next state and eigenvalues."""
        covariance = covariance * (1 - self.weight) + row.mT @ row
        projected = vectors.mT @ (covariance @ vectors)
        values = (projected * self.diagonal).sum(-2, keepdim=True)
        gaps = values - values.mT
        # Equation 14 is projected / gaps. This equals it where the first order holds, and stays
        # small where two eigenvalues nearly meet.
        coupling = projected * projected
        turn = projected * gaps / (gaps * gaps + (coupling + coupling) + 1e-20)
        turn = turn / ((turn * turn).sum((-2, -1), keepdim=True) + 1.0).sqrt()
        vectors = vectors + vectors @ (turn + (turn @ turn) * 0.5)
        # One Newton step back to orthonormal vectors, or errors would pile up over a long run.
        vectors = vectors @ (1.5 * self.identity - (vectors.mT @ vectors) * 0.5)
        return covariance, vectors, values

    def _started(self, vectors: Tensor) -> Tensor:
        at_rest = (1.0 - (vectors * vectors).sum((-2, -1), keepdim=True) * 2.0).relu()
        return vectors + at_rest * self.first_vectors

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        covariance, vectors = state.unflatten(1, (2, self.n_channels, -1)).unbind(1)
        vectors, outputs = self._started(vectors), []
        for row in (x * self.weight**0.5).split(1, dim=1):
            covariance, vectors, values = self.step(row, covariance, vectors)
            outputs.append(values)
        return torch.cat(outputs, dim=1), torch.stack([covariance, vectors], dim=1).flatten(1)

    def to_onnx(self, graph: Graph, x: str) -> str:
        n = self.n_channels
        covariance, vectors = graph.take_state(n, n), traced(graph, graph.take_state(n, n))
        rows = graph.op("Reshape", graph.op("Mul", x, self.weight**0.5), [-1, 1, n])
        body = graph.inner()
        inputs, shapes = [body.name() for _ in range(3)], [(n, n), (n, n), (1, n)]
        outputs = self.step(*(traced(body, name) for name in (inputs[2], *inputs[:2])))
        step = body.subgraph(
            dict(zip(inputs, shapes, strict=True)),
            list(zip(map(name_of, outputs), shapes, strict=True)),
        )
        start = covariance, name_of(self._started(vectors))
        *kept, values = graph.ops("Scan", 3, *start, rows, body=step, num_scan_inputs=1)
        for matrix in kept:
            graph.keep_state(matrix)
        return graph.op("Reshape", values, [-1, n])


class EigenvalueTest(Formula):
    """The root of equation 32: how far falling eigenvalues exceed their `usual` ones, each over its
    deviation, for a variance of 2 λ² / T.
    """

    usual: Tensor

    def __init__(self, n_channels: int, window_samples: int) -> None:
        super().__init__()
        self.window_samples = window_samples
        self.register_buffer("usual", torch.ones(n_channels))

    def formula(self, x: Tensor, run: RunStage) -> Tensor:
        excess = (x / self.usual - 1.0).relu()
        return ((excess * excess).sum(-1, keepdim=True) * (self.window_samples / 2)).sqrt()
