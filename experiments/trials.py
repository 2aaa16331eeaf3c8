"""What the studies share: building and tuning detectors, running their files, and tables."""

import tempfile
from pathlib import Path

import numpy as np

from swrnet.detectors import build_detector
from swrnet.presets import preset_values
from swrnet.runtime import StreamingDetector
from swrnet.runtime.replay import replay

# What conf/experiment/hvs.yaml sets, as arguments of `swrnet.train`.
SPINDLES = {"trainer": {"steps": 600}, "trigger": {"rearm": True}}
SPINDLE_DATA = {"model_rate_hz": 100}


def unfitted(name, rate_hz, n_channels, **changes):
    return build_detector(name, changes, rate_hz, n_channels)


def tuned(name):
    """The model, with every setting that it can tune left to be chosen without the test part."""
    tunable = preset_values("model", name, {"labels.band_hz": None}).get("tune", {})
    return {"name": name, **dict.fromkeys(tunable)}


def exported(run, rate_hz, **keys):
    """The run's model file, loaded as a rig loads it. `keys` are those of `Run.export`."""
    with tempfile.TemporaryDirectory() as scratch:
        return StreamingDetector(run.export(Path(scratch, "model.onnx"), **keys), rate_hz)


def triggers_s(detector, recording):
    """From the zero state."""
    detector.reset()
    fired = [result.triggers for result in replay(detector, recording)]
    return np.concatenate(fired) / recording.rate_hz


def print_table(header, rows):
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
