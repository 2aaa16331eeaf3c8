"""The detector around a user's module: it removes the offset and scales the input."""

import copy
from collections.abc import Iterable
from typing import Any, Self

from swrnet.detectors.detector import DetectorSettings, Window
from swrnet.detectors.own.stage import ModuleStage
from swrnet.detectors.plain_rnn import PlainRnn
from swrnet.detectors.stages.iir import offset_remover
from swrnet.detectors.stages.pointwise import Scale
from swrnet.detectors.stages.stage import Chain
from swrnet.errors import InputError
from swrnet.settings import Band, Positive, check_below_nyquist

HIGHPASS_PER_LOW_EDGE = 0.2
# A recurrent module gets this long to settle from the zero state, in cycles of the band's centre.
SETTLING_CYCLES = 40


class ModuleSettings(DetectorSettings):
    """`network` and `arguments` record what was built. Nothing is ever imported from them."""

    band_hz: Band = (100.0, 200.0)
    highpass_hz: Positive | None = None
    network: str = ""
    arguments: dict[str, Any] = {}


class ModuleDetector(PlainRnn):
    settings_type = ModuleSettings  # type: ignore[assignment]

    def __init__(self, settings: Any, rate_hz: float, n_channels: int, stage: ModuleStage) -> None:
        vars(self)["_unplaced"] = [stage]  # a module takes no children before it is set up
        super().__init__(settings, rate_hz, n_channels)
        self.history_samples = stage.history_samples

    def design(self) -> Chain:
        settings: Any = self.settings
        (stage,) = vars(self).pop("_unplaced")
        edge_hz = settings.highpass_hz or HIGHPASS_PER_LOW_EDGE * settings.band_hz[0]
        check_below_nyquist(edge_hz, self.rate_hz, "model.highpass_hz")
        if stage.learned_state:
            stage.settling_samples = round(
                2 * SETTLING_CYCLES * self.rate_hz / sum(settings.band_hz)
            )
        offset = offset_remover(edge_hz, self.rate_hz, self.n_channels)
        return Chain(offset=offset, scale=Scale(self.n_channels), network=stage)

    def adapted(self, windows: Iterable[Window], n_channels: int, learn: bool) -> Self:
        if n_channels != self.n_channels:
            raise InputError(
                f"This network has weights for {self.n_channels} channels. Give that many "
                "data.channels."
            )
        child = copy.deepcopy(self)
        child.fit(windows)
        return child
