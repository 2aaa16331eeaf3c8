"""Exporting a finished run again, at another operating point or for another rig.

The graph is the run's own: the one that was verified and scored.
"""

import itertools
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

import onnx

from swrnet.api.writing import performance
from swrnet.errors import InputError
from swrnet.exporting import c_code
from swrnet.exporting.onnx_file import model_bytes
from swrnet.files import check_free, write_bytes
from swrnet.recordings.resampling import ResamplerDesign
from swrnet.runs.checkpoint import load_checkpoint
from swrnet.runs.folder import RunFolder
from swrnet.runs.stored_scores import load_scores
from swrnet.runtime.model_file import ModelInfo, load_model
from swrnet.runtime.streaming import StreamingDetector
from swrnet.scoring.curves import ScoringSettings, ThresholdRule
from swrnet.settings import Positive, Settings
from swrnet.training.operating_point import assess

# The rule that each of the other threshold keys belongs to.
RULE_OF = {"beta": "max_f", "recall": "recall", "false_per_minute": "false_rate", "sd": "sd"}


class ExportSettings(Settings):
    """`threshold` and `trigger` hold only the keys that differ from the run's."""

    format: Literal["onnx", "c"] = "onnx"
    input_rate_hz: Positive | None = None
    threshold: dict[str, Any] = {}
    trigger: dict[str, Any] = {}
    overwrite: bool = False


class Exported(NamedTuple):
    """`verdict` is the C self-test's, if a compiler could run it."""

    path: Path
    info: ModelInfo
    verdict: str | None = None


def export_run(run: str | Path, out: Path | None, settings: ExportSettings) -> Exported:
    """With no `out`, the export takes a free name in the run folder, or finds itself there."""
    folder = RunFolder(run).require_finished()
    info = _changed_info(folder, settings)
    content = model_bytes(onnx.load_model_from_string(folder.model.read_bytes()), info)
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch, "model.onnx")
        model.write_bytes(content)
        StreamingDetector(model)  # refuses settings that could not run
        if settings.format == "onnx":
            return Exported(_place({"": content}, out, folder, settings), info)
        files = c_code.generate_c(model, load_scores(folder.scores)[1])
    verdict = c_code.verify_c(files)
    return Exported(_place(files, out, folder, settings), info, verdict)


def _changed_info(folder: RunFolder, settings: ExportSettings) -> ModelInfo:
    info = load_model(folder.model)[1]
    if "warmup_ms" in settings.trigger:
        raise InputError("A run is scored with its warm-up. Give trigger.warmup_ms to `stream`.")
    if settings.input_rate_hz:
        info = info.changed(resampler=ResamplerDesign.between(settings.input_rate_hz, info.rate_hz))
    trigger = info.trigger.overridden(settings.trigger)
    scorable = trigger.without_rig_controls()
    if not settings.threshold and scorable == info.trigger.without_rig_controls():
        return info.changed(trigger=trigger)
    config = folder.read_config()
    rule = _rule(config["threshold"], settings.threshold)
    if rule.rule in ("sd", "suggested"):
        rule = load_checkpoint(folder.checkpoint)[0].resolve_rule(rule)
    scored, scoring = load_scores(folder.scores)[0], ScoringSettings.parse(config["scoring"])
    assessment = assess(scored, scorable, rule, scoring)
    trigger = trigger.changed(threshold=assessment.trigger.threshold)
    return info.changed(trigger=trigger, performance=performance(assessment))


def _rule(stored: Mapping[str, Any], asked: Mapping[str, Any]) -> ThresholdRule:
    """`threshold.recall=0.9` means its rule too, and is never silently without effect."""
    implied = {RULE_OF[key] for key in asked if key in RULE_OF}
    rules = implied | ({asked["rule"]} if "rule" in asked else set())
    if len(rules) + ("value" in asked) > 1:
        keys = " and ".join(f"threshold.{key}" for key in asked)
        raise InputError(f"{keys} ask for different thresholds. Keep those of one rule.")
    chosen = {"rule": rules.pop(), "value": None} if rules else {}
    return ThresholdRule.parse({**stored, **chosen, **asked})


def _place(
    files: dict[str, bytes], out: Path | None, folder: RunFolder, settings: ExportSettings
) -> Path:
    """`files` are named within `out`; the name "" is `out` itself."""

    def in_the_way(place: Path) -> list[Path]:
        paths = {place / name: content for name, content in files.items()}
        return [
            path
            for path, content in paths.items()
            if path.exists() and not (path.is_file() and path.read_bytes() == content)
        ]

    if out is None:
        ending = ".onnx" if settings.format == "onnx" else "-c"
        marks = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
        places = (folder.path / f"exported{mark}{ending}" for mark in marks)
        out = next(place for place in places if settings.overwrite or not in_the_way(place))
    if settings.format == "c" and out.is_file():
        raise InputError(f"{out} is a file. For format=c, give out= a folder.")
    for path in in_the_way(out):
        check_free(path, settings.overwrite)
    for name, content in files.items():
        write_bytes(out / name, content)
    return out
