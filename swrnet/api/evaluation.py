"""Scoring an exported detector on a whole recording."""

import logging
import math
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from swrnet.api.arguments import Group, changed_keys
from swrnet.api.labelling import label_whole
from swrnet.data.overlap import find_learned
from swrnet.errors import InputError
from swrnet.labelling.labels import Labels, LabelSettings
from swrnet.labelling.settings import without_recording_keys
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording
from swrnet.runs.folder import RunFolder, plain
from swrnet.runtime.model_file import ModelInfo
from swrnet.runtime.replay import replay, stimuli
from swrnet.runtime.streaming import StreamingDetector
from swrnet.runtime.trigger import Decision, TriggerSettings
from swrnet.scoring.curves import ScoringSettings, Track
from swrnet.scoring.summary import measure, summarise

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Fired(Track):
    """A track whose triggers are already known."""

    fired_s: np.ndarray

    def trigger_times_s(self, trigger: TriggerSettings) -> np.ndarray:
        return self.fired_s


def evaluate_model(
    model: bytes,
    config: Mapping[str, Any],
    recording: Any,
    rate_hz: float | None,
    data: Group,
    labels: Any,
    seed: int,
    *,
    threshold: Group,
    trigger: Group,
    scoring: Group,
) -> dict[str, Any]:
    """The work of `Run.evaluate`. `config` is the run's, for its labeller and its scoring."""
    if labels is None or (isinstance(labels, Mapping) and "name" not in labels):
        labels = labeller_keys(config["labels"], labels or {})
    asked, channels = (
        changed_keys("threshold", threshold),
        changed_keys("data", data).get("channels"),
    )
    if set(asked) - {"value"}:
        raise InputError(
            "evaluate takes only a value for the threshold. To choose one by a rule, use export."
        )
    changes = changed_keys("trigger", trigger) | {"threshold": asked.get("value")}
    rules = ScoringSettings.parse(config["scoring"] | changed_keys("scoring", scoring))
    opened, found = label_whole(recording, rate_hz, data, labels, seed)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "model.onnx").write_bytes(model)
        detector = StreamingDetector(Path(scratch, "model.onnx"), opened.rate_hz, channels, changes)
    summary, _ = evaluate(detector, opened, found, rules)
    about = {
        "recording": opened.name,
        "simulated": opened.simulated,
        "labels": found.labeller.model_dump(mode="json"),
        "model": detector.info.model,
        "channels": detector.channels,
        "trigger": detector.info.trigger.model_dump(mode="json"),
        "trained_on_this": warn_if_trained_on(detector.info, opened, found.events),
    }
    return dict(plain(about | summary))


def labeller_of(run: RunFolder, changes: Mapping[str, Any]) -> LabelSettings:
    return LabelSettings.parse(labeller_keys(run.read_config()["labels"], changes))


def labeller_keys(stored: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A run's labeller, less the files and the times that belong to its own recording."""
    if stored.get("path") and not {"path", "events"} & set(changes):
        log.warning("The run learned from your own labels. Give this recording's as labels.path.")
    return without_recording_keys(dict(stored)) | dict(changes)


def scored_spans(labels: Labels, recording: Recording, period: Intervals) -> Intervals:
    spans = period - labels.excluded
    if not spans.covers(labels.events).any():
        raise InputError(
            f"{recording.name} has no events to score against. Check the labels with "
            f"`swrnet info`, or give your own as labels.path. {' '.join(labels.doubts)}".strip()
        )
    return spans


def evaluate(
    detector: StreamingDetector, recording: Recording, labels: Labels, scoring: ScoringSettings
) -> tuple[dict[str, Any], list[Decision]]:
    """`deployed` is what the rig would have done, with every control. The best cases try other
    thresholds on the same scores, with only the controls that training can score.
    """
    spans = scored_spans(labels, recording, Intervals(0, recording.duration_s))
    results = list(replay(detector, recording))
    scores, samples, blocked = (
        np.concatenate([getattr(result, name) for result in results])
        for name in ("scores", "samples", "blocked")
    )
    decisions = [each for result in results for each in result.decisions]
    trigger, rate_hz = detector.info.trigger, detector.info.rate_hz
    times_s, excluded = samples / recording.rate_hz, Intervals(0, recording.duration_s) - spans
    track = Track(scores, times_s, blocked, rate_hz, labels.events, spans, excluded=excluded)
    summary, _ = summarise([track], trigger.without_rig_controls(), scoring)
    fired_s = np.array([each.sample for each in stimuli(decisions)]) / recording.rate_hz
    summary["deployed"] = measure([Fired(**vars(track), fired_s=fired_s)], trigger, scoring)
    if trigger.blank_ms:  # these scores hold for one threshold only
        summary |= {"best_case": {"f1": math.nan}, "budget_latency_ms": math.nan}
    return summary, decisions


def warn_if_trained_on(
    info: ModelInfo, recording: Recording, events: Intervals | None = None
) -> bool:
    """A recording is known by its events. Older model files have only its rate and length."""
    if events is not None and "learned" in info.trained_on:
        whole = Intervals(0, recording.duration_s)
        seen_s = (find_learned(info.trained_on["learned"], events) & whole).total_s
        if seen_s > 1:
            log.warning(
                "The model was trained on %.1f min of %s, so these figures flatter it. "
                "The run's report has the result on held-out data.",
                seen_s / 60,
                recording.name,
            )
        return seen_s > 1
    for known in info.trained_on.get("recordings", []):
        same_name = known.get("name") == recording.name
        size = known.get("rate_hz"), known.get("duration_s")
        same_size = size == (recording.rate_hz, recording.duration_s)
        # A simulated animal is the same animal at any length.
        same = same_name if recording.simulated else same_size and not known.get("simulated")
        if same:
            log.warning(
                "%s %s the model was trained on, so these figures flatter it. "
                "The run's report has the result on held-out data.",
                recording.name,
                "is what" if same_name else f"looks like {known.get('name')}, which",
            )
            return True
    return False
