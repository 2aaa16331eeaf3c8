"""Checking, before any training, that a user's module could run on the rig."""

import copy
import operator
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn

from swrnet.detectors.graph import Graph
from swrnet.detectors.own.stage import ModuleStage, is_recurrent
from swrnet.errors import InputError
from swrnet.runtime.model_file import GraphRunner

PROBE_SAMPLES = 96
# Neighbouring moments, so that a stride of up to eight cannot hide a look ahead.
MOMENTS = (1, *range(41, 49), PROBE_SAMPLES - 1)
MAX_HISTORY_SAMPLES = 4000
BLOCK_SIZES = (1, 1, 2, 7, 1, 30, 54)
EXPORT_TOLERANCE = 1e-3
MIXING_OVER_TIME = (nn.GroupNorm, nn.InstanceNorm1d, nn.AdaptiveAvgPool1d, nn.AdaptiveMaxPool1d)


@torch.no_grad()
def checked_stage(module: nn.Module, n_channels: int) -> ModuleStage:
    """`module` as a stage, or an `InputError` that says what to change."""
    with torch.random.fork_rng([]):
        torch.manual_seed(0)
        probe = _Probe(module, n_channels)
        probe.check_causal()
        history = 0 if is_recurrent(module) else probe.history_samples()
        trial = ModuleStage(probe.module, n_channels, history)
        probe.check_blocks(trial)
        stage = ModuleStage(module, n_channels, history)
        stage.stepwise = _needs_steps(trial.float(), probe.name)
    return stage


@torch.no_grad()
def takes_channels(module: nn.Module, n_channels: int) -> bool:
    try:
        _call(copy.deepcopy(module).cpu().eval(), torch.zeros(2, PROBE_SAMPLES, n_channels))
    except InputError:
        return False
    return True


def _call(module: nn.Module, x: Tensor) -> Tensor:
    """`(batch, time)` scores from the zero state."""
    name, state = type(module).__name__, None
    if is_recurrent(module):
        state = x.new_zeros(len(x), _state_size(module))
    with _blaming(f"{name} fails on input of (batch, time, channel) = {tuple(x.shape)}"):
        result = module(x) if state is None else module(x, state)
    if state is not None:
        is_pair = isinstance(result, tuple | list) and len(result) == 2
        if not is_pair or getattr(result[1], "shape", None) != state.shape:
            raise InputError(
                f"{name}.forward(x, state) must return (scores, state), with the state as one "
                "tensor of shape (batch, state_size). Join an LSTM's h and c with torch.cat."
            )
        result = result[0]
    if not isinstance(result, Tensor) or result.shape not in (x.shape[:2], (*x.shape[:2], 1)):
        gave = tuple(result.shape) if isinstance(result, Tensor) else type(result).__name__
        raise InputError(
            f"{name} must give one score for each sample, as (batch, time) = {tuple(x.shape[:2])}, "
            f"but gave {gave}. Pad each convolution on the left, and use no stride."
        )
    return result.reshape(x.shape[:2])


def _state_size(module: nn.Module) -> int:
    try:
        size = operator.index(getattr(module, "state_size", 0))
    except TypeError:
        size = 0
    if size < 1:
        raise InputError(
            f"{type(module).__name__}.forward takes a state, so give the module a state_size: "
            "the number of values in it."
        )
    return size


@contextmanager
def _blaming(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the user's code can raise anything
        reason = (str(error).strip().splitlines() or [type(error).__name__])[0][:200]
        raise InputError(
            f"{what}: {reason.rstrip('.')}. Check the module, and that data.channels gives it "
            "the number of channels that it expects."
        ) from error


class _Probe:
    """A copy with every weight disturbed, since weights that start at zero would hide a fault."""

    def __init__(self, module: nn.Module, n_channels: int) -> None:
        self.name, self.n_channels = type(module).__name__, n_channels
        self.module = copy.deepcopy(module).cpu().eval()
        _call(self.module, torch.randn(2, PROBE_SAMPLES, n_channels))
        for weights in self.module.parameters():
            if weights.requires_grad:
                fan_in = weights[0].numel() if weights.ndim > 1 else 16
                weights.add_(torch.randn_like(weights) / (2 * fan_in**0.5))
        try:  # double precision shows the faint influence of the oldest samples
            self.dtype, self.tolerance = torch.float64, 1e-12
            _call(self.module.double(), self.noise(PROBE_SAMPLES))
        except InputError:
            self.dtype, self.tolerance = torch.float32, 1e-6
            self.module.float()

    def noise(self, n_samples: int, n_rows: int = 4) -> Tensor:
        return torch.randn(n_rows, n_samples, self.n_channels, dtype=self.dtype)

    def differs(self, scores: Tensor, others: Tensor, looseness: float = 1) -> Tensor:
        """For each moment, whether the scores differ in any row."""
        limit = looseness * self.tolerance * max(1.0, float(scores.abs().max()))
        return ((scores - others).abs() > limit).any(dim=0)

    def check_causal(self) -> None:
        x = self.noise(PROBE_SAMPLES)
        scores = _call(self.module, x)
        if not scores.isfinite().all():
            raise InputError(f"{self.name} gives NaN or infinite scores on input of unit size.")
        if self.differs(scores, _call(self.module, x)).any():
            raise InputError(
                f"{self.name} gives other scores when it is called again. Keep no state in its "
                "attributes: use forward(x, state). Use nn.Dropout, which stops in eval mode."
            )
        others = torch.cat([self.noise(PROBE_SAMPLES, 2), x[2:3], self.noise(PROBE_SAMPLES, 1)])
        if self.differs(scores[2:3], _call(self.module, others)[2:3]).any():
            raise InputError(
                f"{self.name} mixes the rows of a batch. Its input is (batch, time, channel): give "
                "recurrent and attention layers batch_first=True."
            )
        ahead = 0
        for moment in MOMENTS:
            changed = torch.cat([x[:, :moment], 3 * self.noise(PROBE_SAMPLES - moment)], dim=1)
            early = self.differs(scores, _call(self.module, changed))[:moment].nonzero()
            ahead = max(ahead, moment - int(early[0])) if len(early) else ahead
        if ahead:
            raise InputError(
                f"{self.name} is not causal: a score depends on input at least {ahead} "
                f"sample{'s' * (ahead > 1)} later, which the rig does not have yet. {self._cause()}"
            )

    def _cause(self) -> str:
        for name, layer in self.module.named_modules():
            name = name or self.name
            if getattr(layer, "bidirectional", False):
                return f"Set bidirectional=False in {name}."
            if isinstance(layer, MIXING_OVER_TIME):
                return f"{name} takes statistics over time. Use nn.LayerNorm over the features."
        for name, layer in self.module.named_modules():
            if isinstance(layer, nn.Conv1d) and layer.padding not in ((0,), "valid"):
                return (
                    f"{name or self.name} pads both ends. Give it padding=0, and pad its input on "
                    "the left alone: F.pad(x, ((kernel_size - 1) * dilation, 0))."
                )
        return "Pad on the left alone, mask attention, and take no mean or maximum over time."

    def history_samples(self) -> int:
        """How far back a module with no state looks."""
        layers = self.module.modules()
        length = 2 * PROBE_SAMPLES
        while not any(isinstance(each, nn.RNNBase | nn.RNNCellBase) for each in layers):
            x = self.noise(length)
            changed = torch.cat([10 * self.noise(length // 2), x[:, length // 2 :]], dim=1)
            reached = self.differs(_call(self.module, x), _call(self.module, changed)).nonzero()
            history = max(0, int(reached[-1]) + 1 - length // 2) if len(reached) else 0
            # A dilated layer skips samples, so a reach is trusted only with room to spare.
            if history <= length // 4 and length > 4 * self._declared_reach():
                return history
            if length > 4 * MAX_HISTORY_SAMPLES:
                break
            length *= 2
        raise InputError(
            f"{self.name} remembers more than {MAX_HISTORY_SAMPLES} samples. Give it the recurrent "
            "form, forward(x, state) -> (scores, state) with a state_size, or a shorter reach."
        )

    def _declared_reach(self) -> int:
        convolutions = [each for each in self.module.modules() if isinstance(each, nn.Conv1d)]
        reaches = [(each.kernel_size[0] - 1) * each.dilation[0] for each in convolutions]
        return min(max(reaches, default=0), MAX_HISTORY_SAMPLES)

    def check_blocks(self, stage: ModuleStage) -> None:
        x = self.noise(sum(BLOCK_SIZES))
        state, pieces = x.new_zeros(len(x), stage.state_size), []
        with _blaming(f"{self.name} fails on a short block, as the rig would give it"):
            for block in x.split(list(BLOCK_SIZES), dim=1):
                scores, state = stage(block, state)
                pieces.append(scores)
        if self.differs(stage.from_rest(x), torch.cat(pieces, dim=1), looseness=1e3).any():
            fix = (
                "Start from the given state, and return in it all that the next block needs, "
                "such as a convolution's last inputs."
                if stage.learned_state
                else "Use no stride, pooling or position in the block."
            )
            raise InputError(
                f"{self.name} gives other scores block by block than in one pass. {fix}"
            )


def _needs_steps(stage: ModuleStage, name: str) -> bool:
    """Whether it exports only one sample at a time."""
    for stage.stepwise in (False, True):
        try:
            reason = "the exported graph gives other scores"
            if _export_error(stage) <= EXPORT_TOLERANCE:
                return stage.stepwise
        except Exception as error:  # the exporter and onnxruntime share no narrower base class
            reason = str(error).strip().splitlines()[0][:200].rstrip(".")
    raise InputError(
        f"{name} cannot be exported to ONNX: {reason}. Use ordinary layers and tensor operations, "
        "with no NumPy, .item() or `if` on a tensor's values."
    )


def _export_error(stage: ModuleStage) -> float:
    graph = Graph()
    graph.keep_state(graph.take_state(1))  # a model file always has a state
    model = graph.finish(stage.to_onnx(graph, "lfp"), stage.n_channels)
    runner, x = (
        GraphRunner(model.SerializeToString()),
        torch.randn(sum(BLOCK_SIZES), stage.n_channels),
    )
    scores = np.concatenate([runner.process(b.numpy()) for b in x.split(list(BLOCK_SIZES))])
    expected = stage.from_rest(x[None])[0, :, 0].numpy()
    return float(np.abs(scores - expected).max() / max(np.abs(expected).max(), 1e-30))
