"""From Hydra's config to plain values."""

import logging
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, cast

import hydra
from omegaconf import DictConfig, OmegaConf

Config = dict[str, Any]


def command(name: str) -> Callable[[Callable[[Config], None]], Callable[[], None]]:
    """Make `run(config)` the Hydra entry point for `conf/NAME.yaml`."""

    def decorate(run: Callable[[Config], None]) -> Callable[[], None]:
        def task(config: DictConfig) -> None:
            _show_messages()
            run(plain_config(config))

        task.__name__, task.__module__ = name, run.__module__
        return cast(Callable[[], None], hydra.main("pkg://swrnet.conf", name, "1.3")(task))

    return decorate


def plain_config(config: DictConfig) -> Config:
    values = cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))
    for group in (values.get("data", {}), values.get("labels", {})):
        if type(group.get("channels")) is int:
            group["channels"] = [group["channels"]]
    return values


def api_keywords(config: Config) -> Config:
    """A config as keywords of the Python API. Its labeller is whole, whatever its name."""
    from swrnet.labelling.settings import LabelSettings

    return config | {"labels": LabelSettings.parse(config["labels"])}


def given(group: Mapping[str, Any]) -> Config:
    """The keys that are not null."""
    return {key: value for key, value in group.items() if value is not None}


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        mark = "Warning: " if record.levelno >= logging.WARNING else ""
        with suppress(OSError):  # a closed pipe is no reason to stop the work
            print(mark + record.getMessage(), file=sys.stderr, flush=True)


def _show_messages() -> None:
    logger = logging.getLogger("swrnet")
    logger.handlers, logger.propagate = [_ToStandardError()], False
    logger.setLevel(logging.INFO)
