"""The `model` config group: which detector, with which settings, and which of them to tune."""

import itertools
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import ConfigDict, Field

from swrnet.data.settings import Subset
from swrnet.settings import Settings

if TYPE_CHECKING:
    from swrnet.detectors.detector import AnyDetector


class ModelChoice(Settings):
    """All other keys are the detector's own settings.

    `tune` lists values to try for some of those. It is skipped for a key that is not null.
    `own_module` is the user's network, as an `OwnModule`. It is never stored.
    """

    model_config = ConfigDict(extra="allow")
    config_group: ClassVar[str] = "model"

    name: str
    kind: str
    default_channels: Subset = "all"
    tune: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    own_module: Annotated[Any, Field(exclude=True)] = None

    @property
    def detector_settings(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    def candidates(self) -> list[Self]:
        """One for each combination of the values to try."""
        fixed = self.detector_settings
        grid = {key: values for key, values in self.tune.items() if fixed.get(key) is None}
        return [
            self.changed(**dict(zip(grid, values, strict=True)), tune={})
            for values in itertools.product(*grid.values())
        ]

    def build(self, rate_hz: float, n_channels: int) -> "AnyDetector":
        # Imported here, so that a sweep skips its finished jobs without loading PyTorch.
        from swrnet.detectors.catalogue import build_kind

        if self.own_module is None:
            return build_kind(self.kind, self.detector_settings, rate_hz, n_channels)
        detector: AnyDetector = self.own_module.detector(
            self.detector_settings, rate_hz, n_channels
        )
        return detector
