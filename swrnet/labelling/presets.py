"""The labelling presets in `conf/labels`, for callers that do not go through Hydra."""

from importlib import resources
from typing import Any

import yaml

from swrnet.errors import InputError
from swrnet.labelling.settings import LabelSettings


def preset(name: str, /, **changes: Any) -> LabelSettings:
    return LabelSettings.parse(_values(name) | changes)


def _values(name: str) -> dict[str, Any]:
    files = {file.name: file for file in (resources.files("swrnet.conf") / "labels").iterdir()}
    if f"{name}.yaml" not in files:
        names = ", ".join(sorted(file.removesuffix(".yaml") for file in files))
        raise InputError(f"There is no labelling preset {name!r}. Choose from: {names}.")
    values: dict[str, Any] = yaml.safe_load(files[f"{name}.yaml"].read_text(encoding="utf-8"))
    for parent in values.pop("defaults", []):
        if parent != "_self_":
            values = _values(parent) | values
    return values
