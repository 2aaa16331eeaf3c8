"""Where a user's module comes from: an instance, a class, or the name of one."""

import copy
import hashlib
import importlib
import inspect
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from torch import nn

from swrnet.detectors.own.checks import checked_stage, takes_channels
from swrnet.detectors.own.detector import ModuleDetector, ModuleSettings
from swrnet.errors import InputError

TARGET = "_target_"


class OwnModule:
    """Only what the user passes now is imported, never a name from a stored run."""

    def __init__(self, target: Any) -> None:
        self._target: nn.Module | Callable[..., Any] = (
            _imported(target) if isinstance(target, str) else target
        )
        if not callable(self._target):
            raise InputError(f"model._target_ must be an nn.Module or its class, not {target!r}.")
        named = type(target) if isinstance(target, nn.Module) else self._target
        qualified = f"{named.__module__}.{getattr(named, '__qualname__', type(named).__name__)}"
        self.name = target if isinstance(target, str) else qualified

    @property
    def is_built(self) -> bool:
        return isinstance(self._target, nn.Module)

    def takes(self, n_channels: int) -> bool:
        built = self._target
        return not isinstance(built, nn.Module) or takes_channels(built, n_channels)

    def detector(self, keys: Mapping[str, Any], rate_hz: float, n_channels: int) -> ModuleDetector:
        """`keys` are swrnet's own settings, and the module's arguments."""
        own = {key: value for key, value in keys.items() if key in ModuleSettings.model_fields}
        arguments = {key: value for key, value in keys.items() if key not in (*own, TARGET)}
        settings = ModuleSettings.parse(own | {"network": self.name, "arguments": arguments})
        stage = checked_stage(self._build(arguments, rate_hz, n_channels), n_channels)
        return ModuleDetector(settings, rate_hz, n_channels, stage).eval()

    def digest(self) -> str:
        """Changes with the module's file, and with the weights of one that is already built."""
        state, target = hashlib.sha256(), self._target
        if isinstance(target, nn.Module):
            state.update(repr(target).encode())
            for values in target.state_dict().values():
                state.update(values.cpu().numpy().tobytes())
        with suppress(TypeError, OSError):  # a class from a notebook has no file
            defined = type(target) if isinstance(target, nn.Module) else target
            state.update(Path(inspect.getfile(defined)).read_bytes())
        return state.hexdigest()

    def _build(self, arguments: dict[str, Any], rate_hz: float, n_channels: int) -> nn.Module:
        if isinstance(self._target, nn.Module):
            if arguments:
                raise InputError(
                    f"Unknown key model.{next(iter(arguments))}: {self.name} is already built. "
                    "To set its arguments here, give its class."
                )
            return copy.deepcopy(self._target).cpu().float()
        offered = {"n_channels": n_channels, "rate_hz": rate_hz}
        taken = inspect.signature(self._target).parameters
        try:
            module = self._target(**{k: v for k, v in offered.items() if k in taken} | arguments)
        except TypeError as error:
            raise InputError(
                f"Cannot build {self.name}: {error}. Give each argument as +model.NAME=VALUE."
            ) from error
        if not isinstance(module, nn.Module):
            raise InputError(f"{self.name} gives a {type(module).__name__}, not an nn.Module.")
        return module


def _imported(name: str) -> Any:
    """The working folder comes first, as it does for `python script.py`."""
    file, _, attribute = name.rpartition(".")
    if not all(part.isidentifier() for part in name.split(".")) or not file:
        raise InputError(
            f"model._target_={name} names no class. For the class Tcn in my_models.py, write "
            "model._target_=my_models.Tcn."
        )
    folder = str(Path.cwd())
    sys.path.insert(0, folder)
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(file)
    except (ImportError, SyntaxError) as error:
        raise InputError(
            f"Cannot import {file}, for model._target_: {error}. Run swrnet from the folder that "
            "holds that file."
        ) from error
    finally:
        sys.path.remove(folder)
    if not hasattr(module, attribute):
        raise InputError(f"{file} has no class {attribute}. Check model._target_.")
    return getattr(module, attribute)
