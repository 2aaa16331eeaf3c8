"""`swrnet train`"""

import hashlib
import logging
import re
import traceback
from datetime import datetime
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.experimental.callback import Callback
from hydra.types import RunMode
from omegaconf import DictConfig

import swrnet
from swrnet.commands.config import Config, api_keywords, command
from swrnet.errors import InputError
from swrnet.files import safe_name, write_text

log = logging.getLogger(__name__)

UNNAMED = (
    "out",
    "overwrite",
    "model",
    "experiment",
    "data.cache_dir",
    "trainer.threads",
    "trainer.accelerator",
)
MAX_NAME = 70


def extra_overrides(overrides: list[str]) -> list[str]:
    """The same sweep gets the same folder, so that running it again finishes it."""
    values = dict(word.split("=", 1) for word in overrides if "=" in word)
    task = sorted(word for word in overrides if not word.startswith(("hydra", "-")))
    mark = hashlib.sha256(str(task).encode()).hexdigest()[:6]
    default = f"runs/{values.get('experiment', 'sweep')}-{mark}"
    out = values.get("out", default).strip("'\"")
    return [] if "hydra.sweep.dir" in values else [f"hydra.sweep.dir={out}/.sweep"]


def default_out(name: str) -> Path:
    return Path("runs", f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{name}")


@command("train")
def main(config: Config) -> None:
    out, overwrite = config.pop("out"), config.pop("overwrite")
    if HydraConfig.get().mode == RunMode.MULTIRUN:
        return _run_in_sweep(config, overwrite)
    out = default_out(safe_name(str(config["model"]["name"]))) if out is None else str(out)
    print(f"\n{swrnet.train(**api_keywords(config), out=out, overwrite=overwrite)}")
    return None


def _run_in_sweep(config: Config, overwrite: bool) -> None:
    """Hydra runs the other jobs whatever happens to this one, and reports a failure at the end."""
    from swrnet.api.planning import plan_training
    from swrnet.reports.runs import read_record
    from swrnet.runs.folder import RunFolder
    from swrnet.training.job import job_id

    root = _sweep_root(HydraConfig.get().sweep.dir)
    config["data"]["cache_dir"] = config["data"]["cache_dir"] or str(root / ".cache")
    name = run_name(config["model"]["name"], list(HydraConfig.get().overrides.task))
    failure = root / f"{name}_failed.txt"
    try:
        job, recordings = plan_training(**api_keywords(config))
        identity = job_id(job, recordings)[:8]
        folder = RunFolder(next(root.glob(f"*_{identity}"), root / f"{name}_{identity}"))
        done_before = folder.finished and not overwrite
        if not done_before:
            from swrnet.api.training import run_job

            run_job(job, recordings, folder.path, overwrite)
    except Exception as error:
        reason = str(error) if isinstance(error, InputError) else traceback.format_exc()
        write_text(failure, reason + "\n")
        log.warning("%s failed: %s", name, reason)
        raise InputError(
            f"Not every job finished; see the *_failed.txt files in {root}. First: {reason}"
        ) from None
    failure.unlink(missing_ok=True)
    f1 = read_record(folder.path).number("validation", "deployed", "f1")
    print(
        f"{folder.path}: validation F1 {f1:.2f}{' (finished before)' if done_before else ''}",
        flush=True,
    )


def _sweep_root(hydra_folder: str) -> Path:
    folder = Path(hydra_folder)
    return folder.parent if folder.name == ".sweep" else folder


class NextStep(Callback):
    def on_multirun_end(self, config: DictConfig, **_: Any) -> None:
        print(f"Compare the runs with: swrnet report runs={_sweep_root(config.hydra.sweep.dir)}")


def run_name(model: str, overrides: list[str]) -> str:
    """A readable folder name that is valid on Windows too."""
    words = [model]
    for override in overrides:
        key, _, value = override.lstrip("+~").partition("=")
        if key not in UNNAMED and not key.endswith("path"):
            words.append(
                f"{key.rsplit('.', 1)[-1]}={re.sub(r'[][ ]', '', value).replace(',', '+')}"
            )
    return safe_name("_".join(words))[:MAX_NAME]
