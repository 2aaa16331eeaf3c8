"""Which triggers were right, which events were found, and how late."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from swrnet.recordings.intervals import Intervals


@dataclass(frozen=True, eq=False)
class Outcome:
    """Triggers set against events. A missed event has a latency of NaN."""

    trigger_s: np.ndarray
    correct: np.ndarray
    event_start_s: np.ndarray
    event_duration_s: np.ndarray
    latency_s: np.ndarray
    scored_s: float

    @classmethod
    def pooled(cls, outcomes: Sequence[Self]) -> Self:
        if len(outcomes) == 1:
            return outcomes[0]
        arrays = {
            field.name: np.concatenate([getattr(outcome, field.name) for outcome in outcomes])
            for field in fields(cls)
            if field.name != "scored_s"
        }
        return cls(**arrays, scored_s=sum(outcome.scored_s for outcome in outcomes))

    @property
    def found(self) -> np.ndarray:
        return ~np.isnan(self.latency_s)

    @property
    def slack_s(self) -> np.ndarray:
        """The time from each event's first trigger to its end; NaN for a missed one."""
        return np.asarray(np.maximum(self.event_duration_s - self.latency_s, 0))

    def reached(self, delay_ms: float) -> np.ndarray:
        """For each event, whether a stimulus this long after its trigger lands before it ends."""
        return np.asarray(self.slack_s >= delay_ms / 1000 - 1e-6)

    def metrics(self, beta: float = 1.0, delay_ms: float = 0.0) -> dict[str, float]:
        """Every figure at this threshold. One that is undefined, as with no triggers, is NaN.

        Recall counts the events reached after `delay_ms`. A trigger that is too late for that is
        not false, and its latency counts.
        """
        found, n_correct = self.found, int(self.correct.sum())
        n_false = len(self.correct) - n_correct
        precision = _ratio(n_correct, len(self.correct))
        recall = _ratio(int(self.reached(delay_ms).sum()), len(found))
        latency_s = self.latency_s[found]
        relative = latency_s / np.maximum(self.event_duration_s[found], 1e-9)
        return {
            "precision": precision,
            "recall": recall,
            "f1": f_beta(precision, recall, 1.0),
            "f_beta": f_beta(precision, recall, beta),
            "false_per_minute": _ratio(60 * n_false, self.scored_s),
            **_quartiles("latency{}_ms", 1000 * latency_s),
            **_quartiles("relative_latency{}", relative),
            "n_triggers": len(self.correct),
            "n_events": len(found),
        }


class Matcher:
    """Scores sorted triggers within `spans`. One is right if it falls inside an event, or at most
    `tolerance_ms` before it. An event that `spans` cuts counts neither way, nor do its triggers.
    """

    def __init__(self, events: Intervals, spans: Intervals, tolerance_ms: float = 0.0) -> None:
        # Times come from divisions and text files; a microsecond keeps "on the edge" inside.
        windows = Intervals(events.start_s - tolerance_ms / 1000 - 1e-6, events.stop_s + 1e-6)
        whole = spans.covers(events)
        self._counted = Intervals(windows.start_s[whole], windows.stop_s[whole])
        self._windows, self._spans, self._scored_s = windows, spans, spans.total_s
        self._start_s, self._duration_s = events.start_s[whole], events.duration_s[whole]

    def __call__(self, trigger_s: np.ndarray) -> Outcome:
        counted, start_s = self._counted, self._start_s
        correct = counted.contains(trigger_s)
        scored = correct | (self._spans.contains(trigger_s) & ~self._windows.contains(trigger_s))
        first_s = np.append(trigger_s, np.inf)[np.searchsorted(trigger_s, counted.start_s)]
        latency_s = np.where(first_s <= counted.stop_s, first_s - start_s, np.nan)
        return Outcome(
            trigger_s[scored], correct[scored], start_s, self._duration_s, latency_s, self._scored_s
        )


def match(
    trigger_s: np.ndarray, events: Intervals, spans: Intervals, tolerance_ms: float = 0.0
) -> Outcome:
    return Matcher(events, spans, tolerance_ms)(trigger_s)


def f_beta(precision: float, recall: float, beta: float) -> float:
    if recall == 0:
        return 0.0
    return (1 + beta**2) * precision * recall / (beta**2 * precision + recall)


def event_agreement(events: Intervals, reference: Intervals) -> float:
    """F1 between two sets of labels, where any overlap is a match."""
    if len(events) == 0 or len(reference) == 0:
        return float(len(events) == len(reference))
    return f_beta(reference.overlaps(events).mean(), events.overlaps(reference).mean(), 1.0)


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else np.nan


def _quartiles(name: str, values: np.ndarray) -> dict[str, float]:
    ordered = np.sort(values) if len(values) else np.array([np.nan])
    ranks = np.array([0.5, 0.25, 0.75]) * (len(ordered) - 1)
    quartiles = np.interp(ranks, np.arange(len(ordered)), ordered).tolist()
    return dict(zip(map(name.format, ["", "_q1", "_q3"]), quartiles, strict=True))
