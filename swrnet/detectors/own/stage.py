"""A user's module as a stage, in either of its two forms."""

import copy
import inspect
import io
import warnings

import onnx
import torch
from torch import Tensor, nn

from swrnet.detectors.graph import OPSET, Graph
from swrnet.detectors.stages.stage import Stage

EXAMPLE_SAMPLES = 19


def is_recurrent(module: nn.Module) -> bool:
    """Whether it has the form `forward(x, state)`, and not `forward(x)`."""
    parameters = list(inspect.signature(module.forward).parameters.values())[1:]
    if not parameters:
        return False
    required = parameters[0].default is inspect.Parameter.empty
    named = parameters[0].kind is inspect.Parameter.POSITIONAL_OR_KEYWORD
    return named and (required or hasattr(module, "state_size") or parameters[0].name == "state")


class ModuleStage(Stage):
    """The state is a recurrent module's own, or else the last `history_samples` of the input.

    A `stepwise` stage is exported for one sample, inside a loop. That is slower on long blocks,
    and is for modules in which PyTorch's exporter fixes the block's length.
    """

    def __init__(self, module: nn.Module, n_channels: int, history_samples: int = 0) -> None:
        super().__init__()
        self.module, self.n_channels, self.history_samples = module, n_channels, history_samples
        self.learned_state, self.stepwise = is_recurrent(module), False
        own_size = getattr(module, "state_size", 0)
        self.state_size = int(own_size) if self.learned_state else history_samples * n_channels
        self.settling_samples = history_samples

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        if self.learned_state:
            scores, state = self.module(x, state.contiguous())
        elif self.history_samples:
            history = state.reshape(-1, self.history_samples, self.n_channels)
            x = torch.cat([history, x], dim=1)
            scores = self.module(x)[:, self.history_samples :]
            state = x[:, -self.history_samples :].flatten(1)
        else:
            scores = self.module(x)
        return (scores if scores.ndim == 3 else scores[..., None]), state

    def to_onnx(self, graph: Graph, x: str) -> str:
        body = onnx.compose.add_prefix_graph(self._exported(), f"{graph.name()}/")
        size = self.state_size
        state = graph.take_state(1, size) if size else graph.op("Identity", torch.zeros(1, 1))
        if self.stepwise:
            samples = graph.op("Reshape", x, [-1, 1, 1, self.n_channels])
            state, scores = graph.ops("Scan", 2, state, samples, body=body, num_scan_inputs=1)
        else:
            state, scores = _inline(graph, body, state, graph.op("Unsqueeze", x, [0]))
        if size:
            graph.keep_state(state)
        return graph.op("Reshape", scores, [-1, 1])

    def _exported(self) -> onnx.GraphProto:
        """From `(state, x)` to `(next_state, scores)`, which is the order that a loop needs."""
        n_samples = 1 if self.stepwise else EXAMPLE_SAMPLES
        example = torch.zeros(1, self.state_size or 1), torch.ones(1, n_samples, self.n_channels)
        file = io.BytesIO()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # The newer exporter takes seconds, and fixes the block length of nn.GRU and nn.LSTM.
            torch.onnx.export(
                _StateFirst(copy.deepcopy(self)).cpu().eval(),
                example,
                file,  # type: ignore[arg-type]
                input_names=["state", "x"],
                output_names=["next_state", "scores"],
                dynamic_axes={} if self.stepwise else {"x": {1: "time"}, "scores": {1: "time"}},
                opset_version=OPSET,
                dynamo=False,
            )
        return onnx.load_model_from_string(file.getvalue()).graph


class _StateFirst(nn.Module):
    def __init__(self, stage: ModuleStage) -> None:
        super().__init__()
        self.stage = stage

    def forward(self, state: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        scores, state = self.stage(x, state)
        return state.clone(), scores


def _inline(graph: Graph, body: onnx.GraphProto, state: str, x: str) -> list[str]:
    for port in body.input:
        source = x if port.name.endswith("/x") else state
        graph.nodes.append(onnx.helper.make_node("Identity", [source], [port.name]))
    graph.nodes += body.node
    graph.constants += body.initializer
    return [port.name for port in body.output]
