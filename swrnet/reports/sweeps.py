"""F1 and latency against whatever was swept."""

import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from swrnet.reports.runs import REPEATS, RunRecord, run_label, text
from swrnet.reports.style import BASELINE, Panel, line_style, new_figure, numbers

MEASURES = {"f1": "Max F1 (best case)", "latency_ms": "Latency at max F1 (ms)"}
MAX_LINES = 12
UNITS = {"model.delays": "model.delays (samples)", "model.name": "model"}


def sweep_panels(runs: Sequence[RunRecord], keys: Sequence[str]) -> list[Panel]:
    """One figure for each swept key, and a grid for the two that take the most values."""
    varied = [key for key in keys if key not in REPEATS] or list(keys)
    varied.sort(key=lambda key: -len(_values(runs, key)))
    numeric = [key for key in varied if _is_numeric(runs, key)]
    panels = [_against(runs, key, varied) for key in numeric or varied[:1]]
    return panels + ([_grid(runs, *varied[:2])] if len(varied) > 1 else [])


def _against(runs: Sequence[RunRecord], key: str, varied: Sequence[str]) -> Panel:
    having = [run for run in runs if key in run.parameters]
    others = [other for other in varied if other != key]
    groups: dict[str, list[RunRecord]] = {}
    for run in having:
        groups.setdefault(
            run_label(run, others) if key != "model.name" else "detectors", []
        ).append(run)
    values, numeric = _values(having, key), _is_numeric(having, key)
    positions = numbers(values) if numeric else np.arange(len(values))
    figure = new_figure(3.2 + 0.2 * (min(len(groups), MAX_LINES) // 2))
    all_axes = figure.subplots(1, 2)
    for axes, (measure, title) in zip(all_axes, MEASURES.items(), strict=True):
        for index, name in enumerate(sorted(list(groups)[:MAX_LINES])):
            cells = [
                [run for run in groups[name] if text(run.parameters[key]) == value]
                for value in values
            ]
            middle, low, high = np.array([_spread(cell, measure) for cell in cells]).T
            style, known = line_style(index), np.isfinite(middle)
            if numeric:
                axes.plot(positions[known], middle[known], label=name, **style)
                axes.fill_between(
                    positions[known],
                    low[known],
                    high[known],
                    color=style["color"],
                    alpha=0.12,
                    lw=0,
                )
            else:
                bars = np.abs([middle - low, high - middle])
                axes.errorbar(
                    positions + 0.08 * index,
                    middle,
                    bars,
                    label=name,
                    **style | {"linestyle": "none"},
                )
        baseline = _mean([run.number("baseline", run.part, "best_case", measure) for run in having])
        axes.axhline(baseline, label="band-pass baseline", **BASELINE)
        axes.set(xlabel=UNITS.get(key, key), ylabel=title)
        _scale_x(axes, positions, values, numeric)
    figure.legend(
        *all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, fontsize=8
    )
    caption = (
        f"The {having[0].part} part. F1 has its 95% confidence interval, and latency is the "
        "median with its interquartile range. Seeds and folds are averaged."
    )
    return Panel(f"sweep-{key}", f"Against {key}", caption, figure)


def _scale_x(axes: Axes, positions: np.ndarray, values: Sequence[str], numeric: bool) -> None:
    positive = positions[positions > 0]
    if numeric and len(positive) > 1 and positive.max() / positive.min() >= 100:
        axes.set_xscale("symlog", linthresh=positive.min())
    elif numeric and len(values) > 8:
        axes.locator_params("x", integer=bool((positions % 1 == 0).all()))
        return
    axes.set_xticks(
        positions, values, rotation=0 if numeric else 40, ha="center" if numeric else "right"
    )
    axes.minorticks_off()


def _grid(runs: Sequence[RunRecord], first: str, second: str) -> Panel:
    across, down = (first, second) if _is_numeric(runs, first) else (second, first)
    columns, rows = _values(runs, across), _values(runs, down)
    cells: dict[tuple[str, ...], list[RunRecord]] = {}
    for run in runs:
        cells.setdefault(tuple(text(run.parameters.get(key)) for key in (down, across)), []).append(
            run
        )
    wide = len(columns) > 8
    figure = new_figure((1.2 + 0.36 * len(rows)) * (2 if wide else 1))
    all_axes = figure.subplots(*((2, 1) if wide else (1, 2)))
    for axes, (measure, title) in zip(all_axes, MEASURES.items(), strict=True):
        table = np.array(
            [[_spread(cells.get((r, c), []), measure)[0] for c in columns] for r in rows]
        )
        image = axes.imshow(
            table, cmap="viridis" if measure == "f1" else "viridis_r", aspect="auto"
        )
        for row, column in np.argwhere(np.isfinite(table)):
            value = table[row, column]
            ink = "black" if sum(image.to_rgba(np.array(value))[:3]) > 1.35 else "white"
            shown = f"{value:.2f}" if measure == "f1" else f"{value:.0f}"
            axes.text(
                column, row, shown, ha="center", va="center", color=ink, fontsize=7 if wide else 8
            )
        axes.set_xticks(range(len(columns)), columns)
        axes.set_yticks(range(len(rows)), rows)
        axes.set(xlabel=UNITS.get(across, across), ylabel=UNITS.get(down, down), title=title)
    caption = f"The {runs[0].part} part; brighter is better. Each cell is the mean of its runs."
    return Panel("grid", f"{down} by {across}", caption, figure)


def _spread(runs: Sequence[RunRecord], measure: str) -> list[float]:
    """The mean of the measure, and of its lower and upper bounds."""
    rows = []
    for run in runs:
        point = run.metrics[run.part]["best_case"]
        bounds = (
            point["ci95"]["f1"] if measure == "f1" else [point[f"latency_q{q}_ms"] for q in (1, 3)]
        )
        rows.append([point[measure], *bounds])
    return [_mean(column) for column in numbers(rows).reshape(-1, 3).T]


def _mean(values: Sequence[float] | np.ndarray) -> float:
    with warnings.catch_warnings(action="ignore"):
        return float(np.nanmean(values))


def _is_numeric(runs: Sequence[RunRecord], key: str) -> bool:
    return all(type(run.parameters[key]) in (int, float) for run in runs if key in run.parameters)


def _values(runs: Sequence[RunRecord], key: str) -> list[str]:
    values = {text(run.parameters[key]) for run in runs if key in run.parameters}
    return sorted(values, key=float if _is_numeric(runs, key) else str)
