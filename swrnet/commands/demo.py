"""`swrnet demo`"""

import logging
import tempfile
from pathlib import Path

import swrnet
from swrnet.commands.config import Config, command
from swrnet.commands.report import report
from swrnet.commands.train import default_out

log = logging.getLogger(__name__)


@command("demo")
def main(config: Config) -> None:
    root = default_out("demo") if config["out"] is None else Path(str(config["out"]))
    # The models share one simulation, its labels and its baselines.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
        for model in config["models"]:
            log.info("Training %s", model)
            swrnet.train(
                model=model,
                data={"simulator": {"duration_s": config["duration_s"]}, "cache_dir": cache},
                trainer={"steps": config["steps"]},
                seed=config["seed"],
                out=root / model,
                overwrite=config["overwrite"],
            )
    report(root, root / "report")
