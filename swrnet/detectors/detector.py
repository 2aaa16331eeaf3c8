"""What every detector is: one causal function from samples and state to scores and state."""

from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from swrnet.detectors.graph import Graph
from swrnet.detectors.stages.stage import Chain, Stage
from swrnet.runtime.model_file import GraphRunner
from swrnet.scoring.curves import ThresholdRule
from swrnet.settings import Settings


class Window(NamedTuple):
    """`lfp` is `(time, channel)` in µV, and `target` is 1 inside events. The first `warmup`
    samples only settle the detector: no loss or statistic counts them.
    """

    lfp: Tensor
    target: Tensor
    warmup: int


class DetectorSettings(Settings):
    config_group: ClassVar[str] = "model"


SettingsType = TypeVar("SettingsType", bound=DetectorSettings)


class Detector(nn.Module, Generic[SettingsType]):
    """A subclass names its `settings_type`, lays out its stages in `design`, and may `fit` them.

    `supervised` detectors learn from the labels. `rearm` ones need a trigger that re-arms.
    Those `in_deviations` give a score that is already the K of mean + K·SD.
    """

    settings_type: ClassVar[type[DetectorSettings]]
    supervised: ClassVar[bool] = False
    rearm: ClassVar[bool] = False
    in_deviations: ClassVar[bool] = False
    # The share of scores in which rounding may briefly grow past an export's tolerance.
    unstable_share: ClassVar[float] = 0.0

    def __init__(self, settings: SettingsType, rate_hz: float, n_channels: int) -> None:
        super().__init__()
        self.settings, self.rate_hz, self.n_channels = settings, rate_hz, n_channels
        self.stages = self.design()

    def design(self) -> Chain:
        """Stages from `n_channels` features to one. At least one must have a state."""
        raise NotImplementedError

    def fit(self, windows: Iterable[Window]) -> None:
        """Set what has a closed form. `windows` can be read more than once."""

    def adapted(self, windows: Iterable[Window], n_channels: int, learn: bool) -> Self:
        """A copy for another animal. Unless it may `learn`, only its scale changes."""
        detector = type(self)(self.settings, self.rate_hz, n_channels)
        detector.fit(windows)
        return detector

    def moved_to(self, band_hz: tuple[float, float]) -> Self:
        """The detector for events in another band, where it can be moved there."""
        return self

    def amplify(self, gain: float) -> None:
        """Take the input as multiplied by `gain`. Networks need it; others move their threshold."""
        raise NotImplementedError

    def suggested_threshold(self) -> float | None:
        """The threshold that the method's authors derive, if they do."""
        return None

    def resolve_rule(self, rule: ThresholdRule) -> ThresholdRule:
        """`rule` with its value, where the detector alone decides that."""
        if rule.value is None and rule.rule == "suggested":
            return rule.changed(value=self.suggested_threshold())
        if rule.value is None and rule.rule == "sd" and self.in_deviations:
            return rule.changed(value=rule.sd)
        return rule

    @property
    def warmup_samples(self) -> int:
        return self.stages.settling_samples

    def forward(self, lfp: Tensor, state: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """`(time, channel)` in µV to `(time,)` scores and the next state. Takes batches too."""
        if state is None:
            state = lfp.new_zeros(*lfp.shape[:-2], self.stages.state_size)
        if lfp.shape[-2] == 0:
            return lfp.new_zeros(lfp.shape[:-1]), state
        if lfp.ndim == 2:
            scores, state = self.stages(lfp[None], state[None])
            return scores[0, :, 0], state[0]
        scores, state = self.stages(lfp, state)
        return scores[..., 0], state

    def to_onnx(self) -> onnx.ModelProto:
        graph = Graph()
        return graph.finish(self.stages.to_onnx(graph, "lfp"), self.n_channels)

    def runner(self) -> GraphRunner:
        """The exported graph, ready to run. Whole recordings are scored through it."""
        return GraphRunner(self.to_onnx().SerializeToString())

    network = runner  # its name in version 0.1


AnyDetector = Detector[Any]


@torch.no_grad()
def settled_outputs(
    stage: Stage, windows: Iterable[Window]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each window, a stage's `(time, features)` output and the event mask, past the warm-up."""
    for window in windows:
        output = stage.from_rest(window.lfp[None])[0]
        yield output[window.warmup :].numpy(), window.target[window.warmup :].numpy() > 0
