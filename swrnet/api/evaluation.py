"""Scoring an exported detector on a whole recording."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from swrnet.errors import InputError
from swrnet.labelling.labels import Labels, LabelSettings
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording
from swrnet.runs.folder import RunFolder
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


def labeller_of(run: RunFolder, changes: Mapping[str, Any]) -> LabelSettings:
    """The run's labeller, less the files and the times that belong to its own recording."""
    stored = run.read_config()["labels"]
    kept = {
        key: value
        for key, value in stored.items()
        if not key.endswith(("path", "_s")) and key not in ("time_unit", "table")
    }
    if stored.get("path") and "path" not in changes:
        log.warning("The run learned from your own labels. Give this recording's as labels.path.")
    return LabelSettings.parse(kept | dict(changes))


def scored_spans(labels: Labels, recording: Recording, period: Intervals) -> Intervals:
    spans = period - labels.excluded
    if not spans.covers(labels.events).any():
        raise InputError(
            f"{recording.name} has no events to score against. Check the labels: "
            "labels=consensus suits small ripples, and labels.path takes your own."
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
    track = Track(scores, samples / recording.rate_hz, blocked, rate_hz, labels.events, spans)
    summary, _ = summarise([track], trigger.without_rig_controls(), scoring)
    fired_s = np.array([each.sample for each in stimuli(decisions)]) / recording.rate_hz
    summary["deployed"] = measure([Fired(**vars(track), fired_s=fired_s)], trigger, scoring)
    if trigger.blank_ms:  # these scores hold for one threshold only
        summary |= {"best_case": {"f1": math.nan}, "budget_latency_ms": math.nan}
    return summary, decisions


def warn_if_trained_on(info: ModelInfo, recording: Recording) -> bool:
    """A recording is known by its rate and exact length, which survive a change of name."""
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
