"""Silence for trial work, whose warnings would not be about the user's own job."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def no_warnings(logger_name: str) -> Iterator[None]:
    logger = logging.getLogger(logger_name)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
