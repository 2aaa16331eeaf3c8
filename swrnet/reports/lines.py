"""The colour of each run, chosen once so that it is the same in every figure."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from swrnet.reports.ranking import Entry
from swrnet.reports.runs import REPEATS, RunRecord, run_label, swept_keys, text
from swrnet.reports.style import BASELINE_STYLES, COLOURS, OTHER_RUNS, line_style


class Line(NamedTuple):
    """`run` stands for the entry's repeats. One that is not `named` has no place in a legend."""

    entry: Entry
    run: RunRecord
    style: dict[str, Any]
    named: bool = True

    @property
    def curve_style(self) -> dict[str, Any]:
        return self.style if self.named else OTHER_RUNS


def run_lines(entries: Sequence[Entry], leaders: Sequence[RunRecord]) -> list[Line]:
    """`entries` come best first. If there are more than colours, each series has one colour,
    and its best run is named. A series is the runs that differ only in the first swept key.
    """
    keys = varied_keys([run for entry in entries for run in entry.runs])
    runs = [next((run for run in e.runs if run in leaders), e.runs[0]) for e in entries]
    series: list[Any] = [run_label(run, keys[1:]) for run in runs]
    if len(entries) <= len(COLOURS) or len(set(series)) == 1:
        series = list(range(len(entries)))
    coloured = list(dict.fromkeys(series))[: len(COLOURS)]
    return [
        Line(entry, run, line_style(coloured.index(own)), series.index(own) == index)
        if own in coloured
        else Line(entry, run, OTHER_RUNS, False)
        for index, (entry, run, own) in enumerate(zip(entries, runs, series, strict=True))
    ]


def baseline_line(entry: Entry, run: RunRecord) -> Line:
    return Line(entry, run, BASELINE_STYLES[str(entry.baseline)])


def legend_of(lines: Sequence[Line], **changes: Any) -> dict[str, dict[str, Any]]:
    legend = {line.entry.name: line.style | changes for line in lines if line.named}
    if n_others := sum(not line.named for line in lines):
        legend[f"{n_others} other run{'s' * (n_others > 1)}"] = OTHER_RUNS | changes
    return legend


def varied_keys(runs: Sequence[RunRecord]) -> list[str]:
    """The swept keys that are no repeats: numbers first, and those with more values first."""
    keys = [key for key in swept_keys(runs) if key not in REPEATS]
    return sorted(keys, key=lambda key: (not is_numeric(runs, key), -len(values_of(runs, key))))


def is_numeric(runs: Sequence[RunRecord], key: str) -> bool:
    return all(type(run.parameters[key]) in (int, float) for run in runs if key in run.parameters)


def values_of(runs: Sequence[RunRecord], key: str) -> list[str]:
    values = {text(run.parameters[key]) for run in runs if key in run.parameters}
    return sorted(values, key=float if is_numeric(runs, key) else str)
