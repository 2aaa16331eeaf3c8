"""Choosing the threshold without the test part, and measuring what it gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from swrnet.runs.stored_scores import Scored, tracks_of
from swrnet.runtime.trigger import TriggerSettings
from swrnet.scoring.curves import Curve, ScoringSettings, ThresholdRule, choose_threshold
from swrnet.scoring.summary import summarise


@dataclass(frozen=True)
class Assessment:
    """`summaries` and `curves` by part: `validation`, and `test` if that holds any events."""

    trigger: TriggerSettings
    summaries: dict[str, dict[str, Any]]
    curves: dict[str, Curve]


def assess(
    scored: Sequence[Scored],
    trigger: TriggerSettings,
    rule: ThresholdRule,
    scoring: ScoringSettings,
) -> Assessment:
    development = [track.during(track.spans) for track in tracks_of(scored, "development")]
    threshold = choose_threshold(development, trigger, rule, scoring.tolerance_ms)
    assessment = Assessment(trigger.changed(threshold=threshold), {}, {})
    for part in ("validation", "test"):
        tracks = tracks_of(scored, part)
        if any(track.spans.covers(track.events).any() for track in tracks):
            summary, curve = summarise(tracks, assessment.trigger, scoring, rule.beta)
            assessment.summaries[part], assessment.curves[part] = summary, curve
    return assessment
