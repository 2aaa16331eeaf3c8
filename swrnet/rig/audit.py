"""What a rig's triggers did, set against the events in the recording."""

import json
import logging
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from swrnet.api.evaluation import scored_spans
from swrnet.errors import InputError
from swrnet.labelling.labels import Labels
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording
from swrnet.recordings.tables import read_table
from swrnet.rig.session import SessionFiles
from swrnet.runtime.log_format import LOG_VERSION
from swrnet.scoring.curves import ScoringSettings
from swrnet.scoring.matching import Outcome, match
from swrnet.settings import NonNegative, Settings

log = logging.getLogger(__name__)

COUNTED = ("delivered", "sham")
NOT_COUNTED = ("partial", "failed", "late", "vetoed", "capped", "interrupted", "halted", "busy")


class AuditSettings(Settings):
    """`start_s` is the time, on the log's clock, of the recording's first sample."""

    config_group: ClassVar[str] = "audit"

    hardware_delay_ms: NonNegative = 0.0
    start_s: float | None = None
    acquisition: Annotated[int, Field(ge=0)] | None = None


class TriggerLog(NamedTuple):
    """On the recording's clock. `period` is when the stream ran."""

    times_s: np.ndarray
    statuses: np.ndarray
    period: Intervals


def read_log(path: Path, recording: Recording, settings: AuditSettings) -> TriggerLog:
    """`swrnet stream`'s log, or any table with a `time_s` column."""
    table, summary = read_table(path), _read_summary(path)
    times_s = table.column("time_s", "time", position=0)

    def numbers(name: str) -> np.ndarray:
        index = table.find(name)
        return np.zeros(len(table)) if index is None else table.numbers(index)

    if numbers("format_version").max(initial=0) > LOG_VERSION:
        raise InputError(f"{path} comes from a newer swrnet. Upgrade swrnet.")
    column = table.find("status")
    words = ["delivered"] * len(table) if column is None else table.text(column)
    statuses = np.array([word.strip().lower() for word in words], dtype=str)
    if unknown := set(statuses.tolist()) - {*COUNTED, *NOT_COUNTED}:
        raise InputError(f"{path} has the status {min(unknown)!r}, which no trigger log has.")
    periods = summary.get("periods", [])
    n_acquisitions = max(len(periods), int(numbers("acquisition").max(initial=0)) + 1)
    chosen = settings.acquisition or 0
    if chosen >= n_acquisitions or (settings.acquisition is None and n_acquisitions > 1):
        raise InputError(
            f"{path} holds {n_acquisitions} acquisition(s), each with its own clock. "
            "Name the recording's with audit.acquisition=N, counting from 0."
        )
    start_s = settings.start_s
    if start_s is None:
        start_s = recording.clock_start_s if summary.get("acquisition_clock") else 0.0
    period = Intervals(0, recording.duration_s)
    if periods:
        period &= Intervals(*(time_s - start_s for time_s in periods[chosen]))
    rows = numbers("acquisition") == chosen
    return _within(TriggerLog(times_s[rows] - start_s, statuses[rows], period), path, recording)


def _read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(SessionFiles.of(path).summary.read_text(encoding="utf-8-sig"))
        periods = [
            (each["first_sample"] / each["rate_hz"], each["stop_sample"] / each["rate_hz"])
            for each in summary["acquisitions"]
        ]
        return {"periods": periods, "acquisition_clock": summary["acquisition_clock"]}
    except (OSError, ValueError, LookupError, TypeError, ZeroDivisionError):
        log.info("No summary lies beside %s, so it is taken to cover the whole recording.", path)
        return {}


def _within(read: TriggerLog, path: Path, recording: Recording) -> TriggerLog:
    inside = Intervals(0, recording.duration_s).contains(read.times_s)
    advice = "Times must be in seconds; if the clocks differ, give audit.start_s."
    if read.period.total_s == 0 or (len(inside) and not inside.any()):
        raise InputError(f"{path} lies outside the {recording.duration_s:g} s recorded. {advice}")
    if not inside.all():
        log.warning("%d triggers lie outside the recording. %s", (~inside).sum(), advice)
    return TriggerLog(read.times_s[inside], read.statuses[inside], read.period)


def audit(
    triggers: TriggerLog,
    recording: Recording,
    labels: Labels,
    settings: AuditSettings,
    scoring: ScoringSettings,
) -> dict[str, Any]:
    """An event is hit if a trigger falls in it and its stimulus lands before the event ends."""
    spans = scored_spans(labels, recording, triggers.period)
    times_s = np.sort(triggers.times_s[np.isin(triggers.statuses, COUNTED)])
    outcome = match(times_s, labels.events, spans, scoring.tolerance_ms)
    latency_s = outcome.latency_s + settings.hardware_delay_ms / 1000
    remaining_s = np.minimum(outcome.event_duration_s - latency_s, outcome.event_duration_s)
    hit = remaining_s >= -1e-6
    remaining_s = np.where(hit, np.maximum(remaining_s, 0), np.nan)
    share = remaining_s / np.maximum(outcome.event_duration_s, 1e-9)
    n_false = int((~outcome.correct).sum())
    return {
        "minutes": spans.total_s / 60,
        "hardware_delay_ms": settings.hardware_delay_ms,
        "log": dict(Counter(triggers.statuses.tolist())),
        "n_events": len(hit),
        "n_hit": int(hit.sum()),
        "n_too_late": int((outcome.found & ~hit).sum()),
        "n_missed": int((~outcome.found).sum()),
        "n_triggers": len(outcome.correct),
        "n_false": n_false,
        "false_per_minute": 60 * n_false / spans.total_s,
        "latency_ms": _quartiles(1000 * latency_s[hit]),
        "remaining_ms": _quartiles(1000 * remaining_s[hit]),
        "remaining_share": _quartiles(share[hit]),
        "events": _events(outcome, hit, latency_s, remaining_s),
        "false_s": outcome.trigger_s[~outcome.correct],
    }


def _quartiles(values: np.ndarray) -> dict[str, float] | None:
    if len(values) == 0:
        return None
    return dict(zip(("q1", "median", "q3"), np.quantile(values, [0.25, 0.5, 0.75]), strict=True))


def _events(
    outcome: Outcome, hit: np.ndarray, latency_s: np.ndarray, remaining_s: np.ndarray
) -> dict[str, np.ndarray]:
    return {
        "start_s": outcome.event_start_s,
        "stop_s": outcome.event_start_s + outcome.event_duration_s,
        "result": np.select([hit, outcome.found], ["hit", "too_late"], "missed"),
        "latency_ms": 1000 * latency_s,
        "remaining_ms": 1000 * remaining_s,
    }


def describe_audit(result: dict[str, Any]) -> str:
    def spread(name: str, unit: str, scale: float = 1.0) -> str:
        if result[name] is None:
            return "-"
        q1, median, q3 = (scale * value for value in result[name].values())
        return f"{median:.0f}{unit} (quartiles {q1:.0f} to {q3:.0f})"

    statuses = ", ".join(f"{n} {status}" for status, n in result["log"].items()) or "no triggers"
    rows = {
        "Log": f"{statuses}; only delivered and sham count",
        "Hardware delay": f"{result['hardware_delay_ms']:g} ms (audit.hardware_delay_ms)",
        "Hit": f"{result['n_hit']} of {result['n_events']} events",
        "Too late": f"{result['n_too_late']} (detected, but over before the stimulus)",
        "Missed": result["n_missed"],
        "False": f"{result['n_false']} of {result['n_triggers']} triggers, "
        f"{result['false_per_minute']:.1f} a minute",
        "Latency of hits": spread("latency_ms", " ms"),
        "Event remaining": spread("remaining_ms", " ms"),
        "Share remaining": spread("remaining_share", "%", 100),
    }
    return "\n".join(f"{name:17}{value}" for name, value in rows.items())
