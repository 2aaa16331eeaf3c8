"""What the studies on real animals share: the recordings, and results kept on disk."""

import argparse
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from swrnet.files import write_text
from swrnet.runs.folder import plain

# Each animal is scored against its reference-events.csv, which these labellers made.
LABELS = {
    "rat-rest": {"name": "thesis", "channels": [0]},
    "rat-awake": {"name": "consensus"},
}
PRETRAINED = {"rat-rest": "pretrained", "rat-awake": "pretrained_consensus"}
CREDIT = "Real data: Frank lab (rat Bon, M. Karlsson and L. Frank; rat Fra), via CRCNS"


def parser(description: str | None, out: str) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("data", type=Path, help="the folder that holds rat-rest and rat-awake")
    arguments.add_argument("--out", type=Path, default=Path("runs", out), help="a rerun resumes")
    arguments.add_argument("--jobs", type=int, default=2)
    arguments.add_argument("--seeds", type=int, default=3)
    return arguments


def on_animal(data: Path, animal: str, **data_keys: Any) -> dict[str, Any]:
    """Arguments for `swrnet.train` or `Run.finetune`."""
    return {
        "recording": data / animal / f"{animal}.lfp",
        "labels": LABELS[animal] | {"path": data / animal / "reference-events.csv"},
        "data": data_keys,
        "trainer": {"threads": 1},
    }


def run_all(
    function: Callable[..., dict[str, Any]], tasks: Sequence[tuple[Any, ...]], options: Any
) -> dict[tuple[Any, ...], dict[str, Any]]:
    """`function(options, *task)` for each task that has no result in `options.out` yet."""
    paths = {task: options.out / f"{'_'.join(map(str, task))}.json" for task in tasks}

    def run(task: tuple[Any, ...]) -> None:
        write_text(paths[task], json.dumps(plain(function(options, *task))))

    missing = [task for task in tasks if not paths[task].exists()]
    finished = Parallel(options.jobs, return_as="generator_unordered")(map(delayed(run), missing))
    list(tqdm(finished, "Runs", len(missing)))
    return {task: json.loads(path.read_text()) for task, path in paths.items()}


def mean(values: Sequence[float | None]) -> float:
    """NaN if any is undefined, since leaving a fold out would flatter the rest."""
    return float(np.mean(np.array(values, dtype=float)))
