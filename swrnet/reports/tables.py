"""Results as rows of text, for the terminal and the page, and as numbers for a CSV file."""

from collections.abc import Mapping, Sequence
from typing import Any

from swrnet.reports.runs import REPEATS, RunRecord, run_label, text

COLUMNS = {
    "f1": ("F1", 2),
    "precision": ("Precision", 2),
    "recall": ("Recall", 2),
    "latency_ms": ("Latency (ms)", 1),
    "false_per_minute": ("False/min", 1),
}
HEADINGS = [name for name, _ in COLUMNS.values()] + ["Max F1*", "Budget latency* (ms)"]
BEST_CASE_NOTE = "* A best case: its threshold is picked on the same data that it is measured on."


def cells(summary: Mapping[str, Any], intervals: Sequence[str] = tuple(COLUMNS)) -> list[str]:
    """One cell for each of `HEADINGS`; those named in `intervals` have their 95% interval."""
    deployed, row = summary["deployed"], []
    for key, (_, digits) in COLUMNS.items():
        low, high = (_number(end, digits) for end in deployed["ci95"][key])
        known = key in intervals and "-" not in (low, high)
        row.append(_number(deployed[key], digits) + (f" [{low}, {high}]" if known else ""))
    return [*row, _number(summary["best_case"]["f1"], 2), _number(summary["budget_latency_ms"], 1)]


def _number(value: float | None, digits: int) -> str:
    return "-" if value is None or value != value else f"{value:.{digits}f}"


def terminal_table(summaries: Mapping[str, Mapping[str, Any]]) -> str:
    table = aligned({name: cells(summary, ["f1"]) for name, summary in summaries.items()})
    return f"{table}\n[ ] is a 95% confidence interval. {BEST_CASE_NOTE}"


def aligned(named: Mapping[str, list[str]]) -> str:
    rows = [["", *HEADINGS], *([name, *row] for name, row in named.items())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def mean_rows(runs: Sequence[RunRecord], keys: Sequence[str]) -> dict[str, list[str]]:
    """For each configuration that ran on several seeds, folds or animals: mean (range)."""
    groups: dict[str, list[RunRecord]] = {}
    for run in runs:
        groups.setdefault(run_label(run, [k for k in keys if k not in REPEATS]), []).append(run)
    places = [(["deployed", key], digits) for key, (_, digits) in COLUMNS.items()]
    places += [(["best_case", "f1"], 2), (["budget_latency_ms"], 1)]

    def row(group: Sequence[RunRecord], *within: str) -> list[str]:
        return [
            _mean_and_range([run.number(*within, run.part, *place) for run in group], digits)
            for place, digits in places
        ]

    repeated = {name: group for name, group in groups.items() if len(group) > 1}
    if not repeated or not set(keys) & set(REPEATS):
        return {}
    rows = {f"{name}, mean of {len(group)}": row(group) for name, group in repeated.items()}
    return rows | {"band-pass baseline": row(next(iter(repeated.values())), "baseline")}


def _mean_and_range(values: list[float], digits: int) -> str:
    mean, low, high = (
        _number(x, digits) for x in (sum(values) / len(values), min(values), max(values))
    )
    return mean if mean == "-" else f"{mean} ({low} to {high})"


def describe_run(run: RunRecord) -> str:
    """What a training command ends with."""
    summaries = {run.metrics["model"]: run.metrics[run.part]}
    if "before" in run.metrics:
        summaries = {"before": run.metrics["before"][run.part], "after": run.metrics[run.part]}
    summaries["band-pass baseline"] = run.metrics["baseline"][run.part]
    if "power_baseline" in run.metrics:
        summaries["smoothed-power baseline"] = run.metrics["power_baseline"][run.part]
    return "\n".join(
        [
            "",
            heading(run),
            terminal_table(summaries),
            *([run.metrics["verdict"]] if "verdict" in run.metrics else []),
            *(["", f"Report: {run.path / 'report.html'}"] if run.path else []),
            *([f"Model:  {run.path / 'model.onnx'}"] if run.path else []),
        ]
    )


def heading(run: RunRecord) -> str:
    summary = run.metrics[run.part]
    size = f"{summary['deployed']['n_events']} events in {summary['minutes']:.1f} min"
    if run.part == "test":
        return f"Test part of {run.data_note}: {size}, at thresholds chosen without it."
    caveat = "which helped to choose the threshold"
    return f"No test result. Validation part of {run.data_note}: {size}, {caveat}."


def csv_columns(runs: Sequence[RunRecord], keys: Sequence[str]) -> dict[str, list[Any]]:
    rows = []
    for rank, run in enumerate(runs, start=1):
        row: dict[str, Any] = {"rank": rank, "run": run_label(run, keys), "data": run.data_note}
        for key in keys:
            value = run.parameters.get(key)
            row[key] = text(value) if isinstance(value, list) else value
        for part in ("validation", "test"):
            summary = run.metrics.get(part)
            for key in COLUMNS:
                ends = summary["deployed"]["ci95"][key] if summary else [None, None]
                row[f"{part}_{key}"] = summary and summary["deployed"][key]
                row[f"{part}_{key}_low"], row[f"{part}_{key}_high"] = ends
            row[f"{part}_max_f1_best_case"] = summary and summary["best_case"]["f1"]
            row[f"{part}_budget_latency_ms"] = summary and summary["budget_latency_ms"]
        rows.append(
            row | {"threshold": run.metrics["trigger"]["threshold"], "folder": str(run.path)}
        )
    return {name: [row[name] for row in rows] for name in rows[0]}
