"""Where swrnet steps into Hydra's launching."""

import importlib
import logging
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.experimental.callback import Callback
from hydra.types import RunMode
from omegaconf import DictConfig

from swrnet.errors import InputError

log = logging.getLogger(__name__)

# By the name of the class that each extends. They are imported only when chosen.
OWN_LAUNCHERS = {"JoblibLauncher": "workers", "SlurmLauncher": "slurm"}
ON_THIS_MACHINE = ("JoblibLauncher", "LocalLauncher")


class OwnLaunchers(Callback):
    """Hydra takes launchers only from `hydra_plugins`, so ours stand in under those names."""

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        target = config.hydra.launcher._target_
        classes = Plugins.instance().class_name_to_class
        if target in classes and (module := OWN_LAUNCHERS.get(target.rpartition(".")[2])):
            classes[target] = importlib.import_module(f"{__package__}.{module}").Launcher


def check_launcher() -> None:
    """Without -m, Hydra ignores the launcher and works here: on a cluster, on the login node."""
    hydra = HydraConfig.get()
    kind = hydra.launcher._target_.rpartition(".")[2]
    if hydra.mode == RunMode.MULTIRUN or kind == "BasicLauncher":
        return
    choice = f"hydra/launcher={hydra.runtime.choices['hydra/launcher']}"
    if kind not in ON_THIS_MACHINE:
        raise InputError(
            f"{choice} needs -m, even for one job. Without it, the job would run on this machine."
        )
    log.warning("%s has no effect without -m.", choice)
