"""Results as tables of text, which the terminal and the page both show."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from swrnet.reports.comparison import Standings
from swrnet.reports.next_steps import export_command
from swrnet.reports.ranking import Entry, best_of_each_name
from swrnet.reports.runs import BASELINES, RunRecord, percent, rounded

COLUMNS = {
    "f1": ("F1", 2),
    "precision": ("Precision", 2),
    "recall": ("Recall", 2),
    "latency_ms": ("Latency (ms)", 1),
    "false_per_minute": ("False/min", 1),
}
HEADINGS = [name for name, _ in COLUMNS.values()] + ["Max F1*", "Budget latency* (ms)"]
BRIEF = ("f1", "latency_ms", "false_per_minute")
DELAYS_MS = ("0", "5", "15", "40")
FIGURES_NOTE = (
    "[ ] is a 95% confidence interval. "
    "* A best case: its threshold is picked on the same data that it is measured on."
)
LOOP_NOTE = (
    "Reached: events in which the stimulus lands, if it comes this long after the trigger.\n"
    "Blind: the time in which it could not trigger. Excluded: time that the labels leave out."
)
# What a run of format 1, which stored none, is offered.
USUAL_POINTS: dict[str, dict[str, Any]] = {
    "precise": {"rule": {"rule": "max_f", "beta": 0.5}},
    "balanced": {"rule": {"rule": "max_f", "beta": 1.0}},
    "early": {"rule": {"rule": "false_rate", "false_per_minute": 10.0}},
}
Summaries = Mapping[str, Mapping[str, Any]]


class Table(NamedTuple):
    """The first cell of a row is its name. A heading may have two lines."""

    headings: list[str]
    rows: list[list[str]]
    note: str = ""


def heading(run: RunRecord) -> str:
    summary = run.metrics[run.part]
    size = f"{summary['deployed']['n_events']} events in {summary['minutes']:.1f} min"
    if run.part == "test":
        return f"Test part of {run.data_note}: {size}, unseen by training and by the threshold."
    return f"No test result. Validation part of {run.data_note}: {size}."


def run_tables(run: RunRecord, intervals: Sequence[str]) -> list[Table]:
    """The run beside its baselines, what it does in the loop, and each of its recordings."""
    metrics, part = run.metrics, run.part
    summaries = {metrics["model"]: metrics[part]}
    if "before" in metrics:
        summaries = {"before": metrics["before"][part], "after": metrics[part]}
    summaries |= {BASELINES[key]: metrics[key][part] for key in run.baselines}
    corner = f"{part.capitalize()} part"
    tables = [figures_table(summaries, intervals, corner), loop_table(summaries, corner)]
    return [table for table in [*tables, _recordings_table(run)] if table.rows]


def figures_table(summaries: Summaries, intervals: Sequence[str], corner: str = "") -> Table:
    """The columns named in `intervals` have their 95% interval."""
    rows = [
        [
            name,
            *(_cell(summary["deployed"], key, key in intervals) for key in COLUMNS),
            rounded(summary["best_case"]["f1"], 2),
            rounded(summary["budget_latency_ms"], 1),
        ]
        for name, summary in summaries.items()
    ]
    return Table([corner, *HEADINGS], rows, FIGURES_NOTE)


def loop_table(summaries: Summaries, corner: str = "") -> Table:
    headings = [corner, *(f"Reached\nat {ms} ms" for ms in DELAYS_MS)]
    rows = [[name, *_loop_cells(each)] for name, each in summaries.items() if "blind_share" in each]
    return Table([*headings, "Time\nblind", "Triggers in\nexcluded time"], rows, LOOP_NOTE)


def _loop_cells(summary: Mapping[str, Any]) -> list[str]:
    deployed = summary["deployed"]
    reached = [percent(deployed["reached"][ms]) for ms in DELAYS_MS]
    return [*reached, percent(summary["blind_share"], 1), str(deployed["n_triggers_excluded"])]


def _recordings_table(run: RunRecord) -> Table:
    """A recording that was only trained on shows its validation part."""
    recordings, rows = run.metrics["recordings"], []
    for each in recordings if len(recordings) > 1 else []:
        if part := next((part for part in ("test", "validation") if part in each), None):
            deployed = each[part]["deployed"]
            cells = [_cell(deployed, key, key == "f1") for key in BRIEF]
            size = str(deployed["n_events"])
            rows.append([each["name"], part, size, *cells, *_loop_cells(each[part])])
    figures = [COLUMNS[key][0].replace(" ", "\n") for key in BRIEF]
    return Table(["Recording", "Part", "Events", *figures, *loop_table({}).headings[1:]], rows)


def points_table(run: RunRecord) -> Table:
    """The last cell of each row is the command that exports that operating point."""
    points, rows = run.metrics.get("operating_points", USUAL_POINTS), []
    keys = ("precision", "recall", "latency_ms", "false_per_minute")
    for name, point in points.items():
        cells = [_cell(point[run.part], key) if run.part in point else "-" for key in keys]
        rows.append([name, *cells, export_command(run, name, point["rule"])])
    headings = [f"{run.part.capitalize()}\n{_lower(COLUMNS[key][0])}" for key in keys]
    early, balanced = (
        run.number("operating_points", name, run.part, "threshold")
        for name in ("early", "balanced")
    )
    note = ""
    if early >= balanced:
        note = "Here early is no earlier than balanced: raise threshold.false_per_minute for that."
    return Table(["Operating point", *headings, "Export it with"], rows, note)


def ranking_table(standings: Standings) -> Table:
    """Superseded runs have no rank. Repeats give their mean and range."""
    parts = ["validation"] + ["test"] * any(run.part == "test" for run in standings.runs)
    rows = []
    for rank, entry in enumerate(standings.entries, 1):
        repeats = f", mean of {len(entry.runs)}" if len(entry.runs) > 1 else ""
        name = f"{'' if standings.superseded else f'{rank}. '}{entry.name}{repeats}"
        rows.append([name, *_entry_cells(entry, parts)])
    rows += [[e.name, *_entry_cells(e, parts)] for e in best_of_each_name(standings.baselines)]
    headings = [f"{p.capitalize()}\n{_lower(COLUMNS[key][0])}" for p in parts for key in BRIEF]
    repeated = any(len(entry.runs) > 1 for entry in standings.entries)
    note = "Ranked by validation F1, then latency. [ ] is a 95% confidence interval."
    note += " ( ) is the range of the repeats." * repeated
    return Table(["", *headings], rows, "" if standings.superseded else note)


def _entry_cells(entry: Entry, parts: Sequence[str]) -> list[str]:
    return [_entry_cell(entry, part, key) for part in parts for key in BRIEF]


def _entry_cell(entry: Entry, part: str, key: str) -> str:
    values = [value for value in entry.values(part, "deployed", key) if not math.isnan(value)]
    if not values:
        return "-"
    if len(entry.runs) == 1:
        metrics = entry.runs[0].metrics
        own = metrics[entry.baseline] if entry.baseline else metrics
        return _cell(own[part]["deployed"], key, key == "f1")
    mean = rounded(entry.mean(part, "deployed", key), COLUMNS[key][1])
    return f"{mean} ({min(values):.2f} to {max(values):.2f})" if key == "f1" else mean


def _cell(figures: Mapping[str, Any], key: str, with_interval: bool = False) -> str:
    digits = COLUMNS[key][1]
    low, high = (rounded(end, digits) for end in figures["ci95"][key])
    known = with_interval and "-" not in (low, high)
    return rounded(figures[key], digits) + (f" [{low}, {high}]" if known else "")


def _lower(name: str) -> str:
    return name if name == "F1" else name.lower()
