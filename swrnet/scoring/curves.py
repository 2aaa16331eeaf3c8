"""Performance over all thresholds, and the operating points on that curve.

With a lock-out, recall does not fall steadily as the threshold rises. So the trigger is run afresh
at each threshold, placed between the events' peak scores and through the upper tail of all scores.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal, Self

import numpy as np

from swrnet.errors import InputError
from swrnet.recordings.intervals import Intervals, true_runs
from swrnet.runtime.trigger import Trigger, TriggerSettings, lockout_samples
from swrnet.scoring.matching import Matcher, Outcome, f_beta, match
from swrnet.settings import NonNegative, Positive, Settings, Share

MAX_EVENT_PEAKS = 200
N_QUANTILES = 160
# Enough history for the lock-out and the cap on triggers to be in their true state.
LEAD_IN_S = 15.0
HOPELESS_SHARE = 0.6
THINNED_SHARE = 0.03


class ScoringSettings(Settings):
    """Budget latency is the lowest median latency among the thresholds within both budgets."""

    config_group: ClassVar[str] = "scoring"

    tolerance_ms: NonNegative = 0.0
    loop_delay_ms: NonNegative = 0.0
    budget_recall: Share = 0.8
    budget_false_per_minute: NonNegative = 10.0

    @property
    def usual_beta(self) -> float:
        """A trigger that is too late still counts towards precision, so with a loop delay the
        threshold leans towards the events reached.
        """
        return 1.5 if self.loop_delay_ms else 1.0


class ThresholdRule(Settings):
    """How the deployed threshold is chosen. `sd` is the score's mean plus `sd` deviations."""

    config_group: ClassVar[str] = "threshold"

    rule: Literal["max_f", "recall", "false_rate", "sd", "suggested"] = "max_f"
    beta: Positive = 1.0
    recall: Share = 0.8
    false_per_minute: NonNegative = 5.0
    sd: float = 5.0
    value: float | None = None


@dataclass(frozen=True, eq=False)
class Track:
    """One recording's scores, their times on its clock, and the spans that count.

    `excluded` is the time that would count too, had the labels not left it out.
    """

    scores: np.ndarray
    times_s: np.ndarray
    blocked: np.ndarray
    rate_hz: float
    events: Intervals
    spans: Intervals
    excluded: Intervals = field(default_factory=Intervals, kw_only=True)

    def during(self, spans: Intervals) -> Self:
        """Only `spans` count; samples far from them are dropped."""
        limits_s = [spans.start_s[0] - LEAD_IN_S, spans.stop_s[-1]] if len(spans) else [0, -1]
        keep = slice(*np.searchsorted(self.times_s, limits_s, side="right"))
        arrays = {name: getattr(self, name)[keep] for name in ("scores", "times_s", "blocked")}
        return replace(self, **arrays, spans=spans)

    def thinned(self, floor: float, trigger: TriggerSettings) -> Self:
        """A shorter track with the same triggers at any threshold from `floor` up. Of each stretch
        below that, it keeps only as much as the lock-out and the cap can remember.
        """
        memory = lockout_samples(trigger.lockout_ms, self.rate_hz) + 2
        memory += math.ceil(self.rate_hz) if trigger.max_per_second else 0
        starts, stops = true_runs(self.scores > np.float32(floor))
        kept = Intervals(starts, np.minimum(stops + memory, len(self.scores)) - 1).merged()
        keep = kept.mask(1.0, len(self.scores))
        return replace(
            self, scores=self.scores[keep], times_s=self.times_s[keep], blocked=self.blocked[keep]
        )

    def trigger_times_s(self, trigger: TriggerSettings) -> np.ndarray:
        fired = Trigger(trigger.require_scorable(), self.rate_hz).process(self.scores, self.blocked)
        return self.times_s[fired]

    def outcome(self, trigger: TriggerSettings, tolerance_ms: float = 0.0) -> Outcome:
        return match(self.trigger_times_s(trigger), self.events, self.spans, tolerance_ms)

    def within(self, spans: Intervals) -> np.ndarray:
        """For each score, whether it lies in `spans`."""
        inside = np.zeros(len(self.scores), dtype=bool)
        starts = np.searchsorted(self.times_s, spans.start_s)
        stops = np.searchsorted(self.times_s, spans.stop_s, side="right")
        for start, stop in zip(starts, stops, strict=True):
            inside[start:stop] = True
        return inside

    def counted_scores(self) -> np.ndarray:
        return self.scores[self.within(self.spans) & ~self.blocked]

    def event_peaks(self, delay_ms: float = 0.0) -> np.ndarray:
        """Each event's highest score, up to `delay_ms` before its end."""
        whole = self.spans.covers(self.events)
        starts = np.searchsorted(self.times_s, self.events.start_s[whole] - 1e-6)
        stops = np.searchsorted(self.times_s, self.events.stop_s[whole] - delay_ms / 1000 + 1e-6)
        return np.array(
            [self.scores[a:b].max() for a, b in zip(starts, stops, strict=True) if a < b]
        )


@dataclass(frozen=True, eq=False)
class Curve:
    """`threshold`, rising, and a column for each of `Outcome.metrics`."""

    columns: dict[str, np.ndarray]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def point(self, index: int) -> dict[str, float]:
        return {name: column[index].item() for name, column in self.columns.items()}

    def best(self, metric: str = "f1") -> dict[str, float]:
        """The point that maximises `metric`; of several, the middle one."""
        values = np.nan_to_num(self[metric])
        ties = np.flatnonzero(values == values.max())
        return self.point(ties[len(ties) // 2])

    def budget_latency_ms(self, scoring: ScoringSettings) -> float:
        within = (self["recall"] >= scoring.budget_recall) & (self["recall"] > 0)
        within &= self["false_per_minute"] <= scoring.budget_false_per_minute
        return float(self["latency_ms"][within].min()) if within.any() else np.nan


def trace_curve(
    tracks: Sequence[Track],
    trigger: TriggerSettings,
    tolerance_ms: float = 0.0,
    beta: float = 1.0,
    delay_ms: float = 0.0,
    max_false_per_minute: float = np.inf,
) -> Curve:
    """Run the trigger at each threshold, with the tracks' triggers and events pooled.

    Low thresholds take most of the time. They are skipped once they give more than
    `max_false_per_minute`, and are too imprecise to come near the best F-beta.
    """
    thresholds, floor = _thresholds(tracks, delay_ms)
    thinned = [track.thinned(floor, trigger) for track in tracks]
    matchers = [Matcher(track.events, track.spans, tolerance_ms) for track in tracks]
    rows, best = [], 0.0
    for threshold in thresholds[::-1].tolist():
        settings = trigger.model_copy(update={"threshold": threshold})
        pairs = zip(matchers, thinned if threshold >= floor else tracks, strict=True)
        outcome = Outcome.pooled([each(track.trigger_times_s(settings)) for each, track in pairs])
        row = {"threshold": threshold, **outcome.metrics(beta, delay_ms)}
        rows.append(row)
        best = max(best, row["f_beta"])
        hopeless = f_beta(row["precision"], 1.0, beta) < HOPELESS_SHARE * best
        if hopeless and row["false_per_minute"] > max_false_per_minute:
            break
    return Curve({name: np.array([row[name] for row in rows[::-1]]) for name in rows[0]})


def _thresholds(tracks: Sequence[Track], delay_ms: float) -> tuple[np.ndarray, float]:
    """Between the events' peaks, where recall changes, and through the upper tail of all scores.

    Lying between scores, not on them, keeps a trigger from turning on the last bit of a float.
    Also gives a level that few scores exceed.
    """
    scores = np.sort(np.concatenate([track.counted_scores() for track in tracks]))
    if len(scores) == 0:
        raise InputError("Nothing is left to score after the warm-up. Use a longer recording.")
    peaks = np.sort(np.concatenate([track.event_peaks(delay_ms) for track in tracks]))
    peaks = peaks[np.isfinite(peaks)]
    if len(peaks) > MAX_EVENT_PEAKS:
        peaks = peaks[np.linspace(0, len(peaks) - 1, MAX_EVENT_PEAKS).astype(int)]
    n_above = np.r_[np.geomspace(1, len(scores) / 10, N_QUANTILES), len(scores) * np.r_[0.2, 0.4]]
    levels = np.unique(np.r_[peaks, scores[-np.maximum(n_above.astype(int), 1)], scores[0]])
    between = (levels[1:] + levels[:-1]) / 2 if len(levels) > 1 else levels
    return between, float(scores[int((1 - THINNED_SHARE) * len(scores))])


def choose_threshold(
    tracks: Sequence[Track],
    trigger: TriggerSettings,
    rule: ThresholdRule,
    tolerance_ms: float = 0.0,
    delay_ms: float = 0.0,
) -> float:
    """Apply `rule` to `tracks`, which must hold no test data."""
    if rule.value is not None:
        return rule.value
    if rule.rule == "suggested":
        raise InputError("This model suggests no threshold. Choose another threshold.rule.")
    if rule.rule == "sd":
        scores = np.concatenate([track.counted_scores() for track in tracks]).astype(np.float64)
        return float(scores.mean() + rule.sd * scores.std())
    needed = {"max_f": 0.0, "false_rate": rule.false_per_minute, "recall": np.inf}[rule.rule]
    curve = trace_curve(tracks, trigger, tolerance_ms, rule.beta, delay_ms, needed)
    return threshold_on_curve(curve, rule)


def threshold_on_curve(curve: Curve, rule: ThresholdRule) -> float:
    if rule.rule == "max_f":
        return curve.best("f_beta")["threshold"]
    if rule.rule == "recall":
        # With a lock-out, recall is not monotonic: take the highest threshold that reaches it.
        reaching = np.flatnonzero(curve["recall"] >= rule.recall)
        if len(reaching) == 0:
            raise InputError(
                f"No threshold reaches threshold.recall={rule.recall:g}; "
                f"the most is {curve['recall'].max():.2f}. Lower it."
            )
        return float(curve["threshold"][reaching[-1]])
    over = np.flatnonzero(curve["false_per_minute"] > rule.false_per_minute)
    lowest = over[-1] + 1 if len(over) else 0
    if lowest == len(curve["threshold"]):
        raise InputError(
            f"Even the highest threshold exceeds threshold.false_per_minute="
            f"{rule.false_per_minute:g}. Raise it, or choose another model."
        )
    return float(curve["threshold"][lowest])
