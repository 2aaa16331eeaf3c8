import json
import shutil
from pathlib import Path

import pytest
import yaml

from swrnet.runs.folder import RunFolder


def _put(values, dotted, value):
    *path, last = (int(key) if key.isdigit() else key for key in dotted.split("."))
    for key in path:
        values = values[key]
    values[last] = value


@pytest.fixture
def made_up(swrnet, gevec_run):
    """A copy of a real run in `sweep/`, with F1s and any dotted keys changed.

    Both its baselines get an F1 of 0.6 on each part.
    """

    def make(name, validation_f1, test_f1=0.8, config=None, metrics=None):
        folder = RunFolder(shutil.copytree(gevec_run, Path("sweep", name)))
        own_config, own_metrics = folder.read_config(), folder.read_metrics()
        figures = {"validation.deployed.f1": validation_f1, "test.deployed.f1": test_f1}
        for key in ("baseline", "power_baseline"):
            figures |= {f"{key}.{part}.deployed.f1": 0.6 for part in ("validation", "test")}
            figures[f"versus.{key}.test.ci95.f1"] = [test_f1 - 0.7, test_f1 - 0.5]
        for key, value in (figures | (metrics or {})).items():
            _put(own_metrics, key, value)
        for key, value in (config or {}).items():
            _put(own_config, key, value)
        folder.config.write_text(yaml.safe_dump(own_config))
        folder.metrics.write_text(json.dumps(own_metrics))
        return folder.path

    return make
