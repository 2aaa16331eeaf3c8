"""The packaged config files in `conf/`, for callers that do not go through Hydra."""

import re
from collections.abc import Mapping
from importlib import resources
from typing import Any

import yaml

from swrnet.errors import InputError

# The labelling preset whose events each pretrained detector has learned to find.
PRETRAINED_LABELLERS = {"pretrained": "thesis", "pretrained_consensus": "consensus"}


def preset_names(group: str) -> list[str]:
    files = (resources.files("swrnet.conf") / group).iterdir()
    return sorted(file.name.removesuffix(".yaml") for file in files if file.name.endswith(".yaml"))


def preset_values(
    group: str, name: str, context: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The keys of `conf/GROUP/NAME.yaml`. `context` fills in references such as `${seed}`."""
    if name not in preset_names(group):
        raise InputError(
            f"There is no {group} preset {name!r}. Choose from: {', '.join(preset_names(group))}."
        )
    values = config_file(group, f"{name}.yaml")
    for parent in values.pop("defaults", []):
        if parent != "_self_":
            values = preset_values(group, parent, context) | values
    return dict(_filled(values, context or {}))


def config_file(*path: str) -> dict[str, Any]:
    return dict(yaml.safe_load(resources.files("swrnet.conf").joinpath(*path).read_bytes()))


def _filled(value: Any, context: Mapping[str, Any]) -> Any:
    if isinstance(value, dict):
        return {key: _filled(item, context) for key, item in value.items()}
    if isinstance(value, list):
        return [_filled(item, context) for item in value]
    reference = re.fullmatch(r"\$\{(.+)\}", value) if isinstance(value, str) else None
    return context[reference[1]] if reference else value
