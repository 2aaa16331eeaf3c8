"""Exporting a finished run again, at another operating point or for another rig."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swrnet.exporting.onnx_file import export_onnx
from swrnet.recordings.resampling import ResamplerDesign
from swrnet.runtime.model_file import ModelInfo, load_model
from swrnet.scoring.curves import ScoringSettings, ThresholdRule
from swrnet.training.checkpoint import load_checkpoint
from swrnet.training.run_folder import RunFolder
from swrnet.training.stored_scores import load_scores
from swrnet.workflows.operating_point import assess
from swrnet.workflows.writing import performance


def export_run(
    run: str | Path,
    out: Path,
    threshold: Mapping[str, Any],
    trigger: Mapping[str, Any],
    input_rate_hz: float | None = None,
) -> ModelInfo:
    """`threshold` and `trigger` change the run's own settings. The run folder is left as it is."""
    folder = RunFolder(run).require_finished()
    config, info = folder.read_config(), load_model(folder.model)[1]
    detector, _ = load_checkpoint(folder.checkpoint)
    scored, excerpt = load_scores(folder.scores)
    stored = config["threshold"] | ({"value": None} if "rule" in threshold else {})
    assessment = assess(
        scored,
        info.trigger.changed(**trigger),
        ThresholdRule.parse(stored | dict(threshold)),
        ScoringSettings.parse(config["scoring"]),
        detector.suggested_threshold(),
    )
    resampler = ResamplerDesign.between(input_rate_hz, info.rate_hz) if input_rate_hz else None
    info = info.changed(
        trigger=assessment.trigger, performance=performance(assessment), resampler=resampler
    )
    export_onnx(out, detector, info, excerpt)
    return info
