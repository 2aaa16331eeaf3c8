"""From the `model` keyword to a checked choice."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from swrnet.api.arguments import changed_keys
from swrnet.errors import InputError
from swrnet.presets import preset_values
from swrnet.training.model_choice import ModelChoice

DEFAULT_MODEL = "filterbank_rnn"
TARGET = "_target_"


def model_choice(model: Any, band_hz: Sequence[float]) -> ModelChoice:
    """A dict with a `kind` is whole, as a config file is. Any other changes a model's defaults."""
    keys = model_keys(model)
    target = keys.pop(TARGET, None)
    values = changed_keys("model", keys)
    if "kind" not in values:
        name = values.get("name", DEFAULT_MODEL if target is None else "module")
        values = preset_values("model", name, {"labels.band_hz": list(band_hz)}) | values
    if (values["kind"] == "module") != (target is not None):
        raise InputError(
            "Your own network needs both model=module and model._target_=FILE.CLASS. In Python, "
            "give model= the nn.Module itself."
        )
    if target is None:
        return ModelChoice.parse(values)
    from swrnet.detectors.own.source import OwnModule

    own = OwnModule(target)
    return ModelChoice.parse(values | {TARGET: own.name, "own_module": own})


def model_keys(model: Any) -> dict[str, Any]:
    if model is None or isinstance(model, str):
        return {"name": model or DEFAULT_MODEL}
    if isinstance(model, Mapping):
        return dict(model)
    own = sys.modules.get("swrnet.detectors.detector")
    if own and isinstance(model, own.Detector):
        raise InputError(
            "This is one of swrnet's own detectors. Give model= its name and keys, as in "
            'model={"name": "gevec", "delays": 16}, or go on from its run with run.finetune().'
        )
    if not callable(model):
        raise InputError(f"model= takes a name, a dict or an nn.Module, not {model!r:.60}.")
    return {TARGET: model}
