"""The figures that a run reports, with block-bootstrap confidence intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swrnet.runtime.trigger import TriggerSettings
from swrnet.scoring.curves import Curve, ScoringSettings, Track, trace_curve
from swrnet.scoring.matching import Outcome

BLOCK_S = 20.0
MIN_BLOCKS = 10
N_RESAMPLES = 1000
WITH_INTERVALS = ("precision", "recall", "f1", "false_per_minute", "latency_ms", "relative_latency")


def summarise(
    tracks: Sequence[Track], trigger: TriggerSettings, scoring: ScoringSettings, beta: float = 1.0
) -> tuple[dict[str, Any], Curve]:
    """`deployed` is the result at `trigger`'s threshold. `best_case` is the max F1, whose
    threshold is picked on these same tracks.
    """
    near = [track.during(track.spans) for track in tracks]
    curve = trace_curve(near, trigger, scoring.tolerance_ms, beta)
    deployed = measure(tracks, trigger, scoring, beta)
    best = measure(near, trigger.changed(threshold=curve.best()["threshold"]), scoring, beta)
    summary = {
        "minutes": sum(track.spans.total_s for track in tracks) / 60,
        "deployed": deployed,
        # The deployed threshold may lie between two of the curve's, and beat both.
        "best_case": deployed if deployed["f1"] > best["f1"] else best,
        "budget_latency_ms": curve.budget_latency_ms(scoring),
    }
    return summary, curve


def measure(
    tracks: Sequence[Track], trigger: TriggerSettings, scoring: ScoringSettings, beta: float = 1.0
) -> dict[str, Any]:
    outcomes = [track.outcome(trigger, scoring.tolerance_ms) for track in tracks]
    draws = bootstrap(tracks, outcomes)
    return {
        "threshold": trigger.threshold,
        **Outcome.pooled(outcomes).metrics(beta),
        "ci95": {name: interval_95(draws[name]) for name in WITH_INTERVALS},
    }


def bootstrap(tracks: Sequence[Track], outcomes: Sequence[Outcome]) -> dict[str, np.ndarray]:
    """Each metric on resamples of blocks of time, since events come in bursts.

    The draws depend on the spans alone, so two detectors' resamples can be paired.
    """
    blocks_s, trigger_blocks, event_blocks = np.empty(0), [], []
    for track, outcome in zip(tracks, outcomes, strict=True):
        n_blocks = max(MIN_BLOCKS, round(track.spans.total_s / BLOCK_S))
        trigger_blocks.append(len(blocks_s) + _block_of(outcome.trigger_s, track, n_blocks))
        event_blocks.append(len(blocks_s) + _block_of(outcome.event_start_s, track, n_blocks))
        blocks_s = np.r_[blocks_s, np.full(n_blocks, track.spans.total_s / n_blocks)]
    whole, n = Outcome.pooled(outcomes), len(blocks_s)
    of_trigger, of_event = np.concatenate(trigger_blocks), np.concatenate(event_blocks)
    rows = []
    for times_drawn in np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), N_RESAMPLES):
        triggers, events = times_drawn[of_trigger], times_drawn[of_event]
        resample = Outcome(
            whole.trigger_s.repeat(triggers),
            whole.correct.repeat(triggers),
            whole.event_start_s.repeat(events),
            whole.event_duration_s.repeat(events),
            whole.latency_s.repeat(events),
            float(times_drawn @ blocks_s),
        )
        rows.append(resample.metrics())
    return {name: np.array([row[name] for row in rows]) for name in WITH_INTERVALS}


def interval_95(draws: np.ndarray) -> list[float]:
    defined = draws[np.isfinite(draws)]
    return np.quantile(defined, [0.025, 0.975]).tolist() if len(defined) else [np.nan, np.nan]


def _block_of(times_s: np.ndarray, track: Track, n_blocks: int) -> np.ndarray:
    """Blocks hold equal amounts of scored time, so the gaps between spans are skipped."""
    spans = track.spans
    edges_s = np.column_stack([spans.start_s, spans.stop_s]).ravel()
    elapsed_s = np.r_[0, np.cumsum(spans.duration_s).repeat(2)[:-1]]
    share = np.interp(times_s, edges_s, elapsed_s) / spans.total_s
    return np.minimum((share * n_blocks).astype(int), n_blocks - 1)
