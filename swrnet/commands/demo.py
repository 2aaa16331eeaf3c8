"""`swrnet demo`"""

import logging
from pathlib import Path

from hydra import compose

from swrnet.commands.config import Config, command, plain_config
from swrnet.commands.report import report
from swrnet.commands.train import default_out

log = logging.getLogger(__name__)


@command("demo")
def main(config: Config) -> None:
    from swrnet.api.training import train
    from swrnet.training.job import Job

    root = default_out("demo") if config["out"] is None else Path(str(config["out"]))
    for model in config["models"]:
        log.info("Training %s", model)
        values = plain_config(compose("train", [f"model={model}", f"seed={config['seed']}"]))
        del values["out"], values["overwrite"]
        values["trainer"]["steps"] = config["steps"]
        values["data"]["simulator"]["duration_s"] = config["duration_s"]
        train(Job.parse(values), root / model, config["overwrite"])
    report(root, root / "report")
