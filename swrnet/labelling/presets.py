"""The labelling presets in `conf/labels`."""

from typing import Any

from swrnet.labelling.settings import LabelSettings
from swrnet.presets import preset_values


def preset(name: str, /, **changes: Any) -> LabelSettings:
    return LabelSettings.parse(preset_values("labels", name) | changes)
