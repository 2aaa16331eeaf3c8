"""Finished runs as a report sees them: what differs between them, and which to recommend."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swrnet.errors import InputError
from swrnet.runs.folder import RunFolder

# Not choices that anyone sweeps, or mere consequences of another one.
UNLISTED: tuple[str, ...] = (
    "format_version",
    "job_id",
    "data.cache_dir",
    "trainer.threads",
    "trainer.accelerator",
)
UNLISTED += ("model.kind", "model.default_channels", "model.tune", "data.simulator.seed")
# Runs that differ only in these repeat one configuration.
REPEATS = ("seed", "data.fold", "data.test_animal")


@dataclass(frozen=True, eq=False)
class RunRecord:
    path: Path | None  # None while it is only in memory
    config: dict[str, Any]
    metrics: dict[str, Any]
    details: dict[str, Any]

    @property
    def part(self) -> str:
        """The most independent part that has a result."""
        return "test" if "test" in self.metrics else "validation"

    @property
    def parameters(self) -> dict[str, Any]:
        """The config by dotted key."""
        flat = flatten(self.config)
        return {key: value for key, value in flat.items() if not key.startswith(UNLISTED)}

    @property
    def data_note(self) -> str:
        recordings = self.metrics["recordings"]
        names = [r["name"] + ("" if r["simulated"] else " (real data)") for r in recordings]
        shown = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
        return f"{shown}; labels from {self.metrics['labels']}"

    def number(self, *keys: str) -> float:
        """The metric at these nested keys, or NaN where it is undefined."""
        value: Any = self.metrics
        for key in keys:
            value = value.get(key) if value else None
        return math.nan if value is None else float(value)

    @property
    def validation_rank(self) -> tuple[float, float]:
        """Lower is better: the F1 that the deployed threshold gave, then the latency."""
        latency_ms = self.number("validation", "deployed", "latency_ms")
        f1 = self.number("validation", "deployed", "f1")
        return (
            -round(f1, 3) if f1 > 0 else 0,
            latency_ms if latency_ms == latency_ms else math.inf,
        )


def read_record(path: Path) -> RunRecord:
    folder = RunFolder(path).require_finished()
    return RunRecord(path, folder.read_config(), folder.read_metrics(), folder.read_details())


def find_runs(root: Path) -> tuple[list[RunRecord], list[str]]:
    """The finished runs at or below `root`, best on validation first; and notes on the rest."""
    runs, notes = (
        [],
        [f"A job failed: see {file.name}" for file in sorted(root.glob("*_failed.txt"))],
    )
    for path in sorted(file.parent for file in root.rglob("config.yaml")):
        if any(part.startswith(".") for part in path.relative_to(root).parts):
            continue
        try:
            runs.append(read_record(path))
        except InputError as error:
            reason = "unfinished" if not RunFolder(path).finished else str(error)
            notes.append(f"Left out {path.relative_to(root)}: {reason}")
    if not runs:
        raise InputError(
            f"There is no finished run in {root}. Point runs= at a sweep's out= folder."
        )
    if {"data.fold", "data.test_animal"} & set(swept_keys(runs)):
        notes.append(
            "Folds and held-out animals are repeats, not alternatives: compare the means, and "
            "train the detector for the rig with data.test_fraction=0."
        )
    elif len({_task(run) for run in runs}) > 1:
        notes.append(
            "These runs were not all scored on the same data, labels, split and trigger rules, "
            "so their ranks are not a like-for-like comparison."
        )
    return sorted(runs, key=lambda run: run.validation_rank), notes


def _task(run: RunRecord) -> str:
    recordings = [
        [r[key] for key in ("name", "duration_s", "n_events")] for r in run.metrics["recordings"]
    ]
    return json.dumps([recordings, run.config["scoring"], run.metrics["trigger"]["lockout_ms"]])


def swept_keys(runs: Sequence[RunRecord]) -> list[str]:
    """Keys whose values differ. A model's keys count only where they differ within that model."""
    values: dict[tuple[str, str], set[str]] = {}
    for run in runs:
        for key, value in run.parameters.items():
            group = key.split(".")[0]
            preset = run.parameters.get(f"{group}.name", "") if key != f"{group}.name" else ""
            values.setdefault((key, preset), set()).add(text(value))
    return list(dict.fromkeys(key for (key, _), seen in values.items() if len(seen) > 1))


def run_label(run: RunRecord, keys: Sequence[str]) -> str:
    shown = [key for key in keys if key != "model.name" and run.parameters.get(key) is not None]
    pairs = [f"{key.rsplit('.', 1)[-1]}={text(run.parameters[key])}" for key in shown]
    return " ".join([run.metrics["model"], *pairs])


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        nested = isinstance(value, Mapping)
        flat |= flatten(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(text, value))}]"
    return f"{value:g}" if isinstance(value, float) else "default" if value is None else str(value)
