import logging

import pytest


@pytest.fixture
def logged(caplog, monkeypatch):
    """swrnet's messages, whatever an earlier command did to its logger."""
    logger = logging.getLogger("swrnet")
    monkeypatch.setattr(logger, "handlers", [])
    monkeypatch.setattr(logger, "propagate", True)
    return caplog
