"""Choosing the trigger's settings without the test part, and measuring what they give."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from swrnet.data.prepared import Prepared
from swrnet.errors import InputError
from swrnet.runs.folder import plain
from swrnet.runs.stored_scores import Scored, tracks_of
from swrnet.runtime.trigger import TriggerSettings
from swrnet.scoring.curves import (
    Curve,
    ScoringSettings,
    ThresholdRule,
    Track,
    choose_threshold,
    trace_curve,
)
from swrnet.scoring.matching import Outcome
from swrnet.scoring.summary import measure, paired_draws, summarise
from swrnet.training.job import Rules
from swrnet.training.scores import Scorer

if TYPE_CHECKING:
    from swrnet.detectors.detector import AnyDetector

MAX_SLACKS = 200


@dataclass(frozen=True, eq=False)
class Assessment:
    """`summaries` and `curves` by part: `validation`, and `test` if that holds any events."""

    scored: Sequence[Scored]
    scoring: ScoringSettings
    trigger: TriggerSettings
    summaries: dict[str, dict[str, Any]]
    curves: dict[str, Curve]

    def draws(self, part: str) -> dict[str, np.ndarray]:
        """For a paired comparison with another detector on the same recordings."""
        return paired_draws(tracks_of(self.scored, part), self.trigger, self.scoring)

    def performance(self) -> dict[str, Any]:
        """For the model file: what its threshold gave."""
        return {
            part: plain(summary["deployed"] | {"slack_ms": self._slack_ms(part)})
            for part, summary in self.summaries.items()
        }

    def _slack_ms(self, part: str) -> np.ndarray:
        """The time left in each event after its first trigger, sorted; -1 for a missed one."""
        tracks, tolerance_ms = tracks_of(self.scored, part), self.scoring.tolerance_ms
        outcome = Outcome.pooled([track.outcome(self.trigger, tolerance_ms) for track in tracks])
        slack_ms = np.sort(np.nan_to_num(1000 * outcome.slack_s, nan=-1))
        n_kept = min(len(slack_ms), MAX_SLACKS)
        return slack_ms[((np.arange(n_kept) + 0.5) * len(slack_ms) / n_kept).astype(int)].round(2)


def assess_detector(
    detector: "AnyDetector", corpus: Sequence[Prepared], rules: Rules
) -> Assessment:
    trigger = derive_trigger(detector, corpus, rules.trigger)
    scored = list(map(Scorer(detector, trigger.warmup_ms).whole, corpus))
    return assess(scored, trigger, detector.resolve_rule(rules.threshold), rules.scoring)


def derive_trigger(
    detector: "AnyDetector", corpus: Sequence[Prepared], changes: dict[str, Any]
) -> TriggerSettings:
    """All but the threshold. The lock-out is the first quartile of the events' durations."""
    durations_s = np.concatenate([s.events_in(s.split.development).duration_s for s in corpus])
    derived = {
        "threshold": 0.0,
        "lockout_ms": round(1000 * float(np.quantile(durations_s, 0.25)), 3),
        "warmup_ms": 1000 * detector.warmup_samples / detector.rate_hz,
        "rearm": detector.rearm,
    }
    return TriggerSettings.parse(derived).overridden(changes)


def assess(
    scored: Sequence[Scored],
    trigger: TriggerSettings,
    rule: ThresholdRule,
    scoring: ScoringSettings,
) -> Assessment:
    trigger = _with_threshold(scored, trigger, rule, scoring)
    assessment = Assessment(scored, scoring, trigger, {}, {})
    for part in ("validation", "test"):
        if has_events(tracks := tracks_of(scored, part)):
            summary, curve = summarise(tracks, trigger, scoring, rule.beta)
            assessment.summaries[part], assessment.curves[part] = summary, curve
    return assessment


def has_events(tracks: Sequence[Track]) -> bool:
    return any(track.spans.covers(track.events).any() for track in tracks)


def offered_points(assessment: Assessment) -> dict[str, dict[str, Any]]:
    """Three thresholds, if some threshold meets each: its `rule`, as the keys that `swrnet export`
    takes, and its figures by part.
    """
    scored, scoring, points = assessment.scored, assessment.scoring, {}
    offered: dict[str, dict[str, Any]] = {
        "precise": {"rule": "max_f", "beta": 0.5},
        "balanced": {"rule": "max_f", "beta": scoring.usual_beta},
        "early": {"rule": "false_rate", "false_per_minute": 10.0},
    }
    for name, keys in offered.items():
        with suppress(InputError):
            trigger = _with_threshold(scored, assessment.trigger, ThresholdRule(**keys), scoring)
            parts = {
                p: measure(tracks_of(scored, p), trigger, scoring) for p in assessment.summaries
            }
            points[name] = {"rule": keys, **parts}
    return points


def _with_threshold(
    scored: Sequence[Scored],
    trigger: TriggerSettings,
    rule: ThresholdRule,
    scoring: ScoringSettings,
) -> TriggerSettings:
    near = [track.during(track.spans) for track in tracks_of(scored, "development")]
    threshold = choose_threshold(near, trigger, rule, scoring.tolerance_ms, scoring.loop_delay_ms)
    return trigger.changed(threshold=threshold)


def max_f1(detector: "AnyDetector", corpus: Sequence[Prepared], rules: Rules, part: str) -> float:
    """On the `validation` or the `development` part."""
    trigger = derive_trigger(detector, corpus, rules.trigger)
    scorer = Scorer(detector, trigger.warmup_ms)
    tracks = [
        scorer.development(each).during(spans)
        for each in corpus
        if len(spans := getattr(each.split, part))
    ]
    return best_f1(tracks, trigger, rules.scoring)


def best_f1(tracks: Sequence[Track], trigger: TriggerSettings, scoring: ScoringSettings) -> float:
    tolerance_ms, delay_ms = scoring.tolerance_ms, scoring.loop_delay_ms
    curve = trace_curve(tracks, trigger, tolerance_ms, delay_ms=delay_ms, max_false_per_minute=0)
    return curve.best()["f1"]
