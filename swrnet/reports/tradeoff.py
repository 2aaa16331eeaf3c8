"""Precision, recall and latency over all thresholds, in one figure (Fiers 2018, figure 5.5)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from swrnet.reports.runs import RunRecord
from swrnet.reports.style import BASELINE, Panel, line_style, new_figure, numbers

MIN_EVENTS_FOR_LATENCY = 3
LOWEST_SHOWN = 0.4


def tradeoff(runs: Sequence[RunRecord], labels: Sequence[str]) -> Panel:
    figure, part = new_figure(6.4), runs[0].part
    (top, key), (main, side) = figure.subplots(2, 2, width_ratios=[3, 2], height_ratios=[2, 3])
    top.sharex(main)
    side.sharey(main)
    _iso_f1_lines(main)
    curves = [
        ("band-pass baseline", runs[0].details["baseline_curves"][part], BASELINE | {"marker": "X"})
    ]
    points = [runs[0].metrics["baseline"][part]["deployed"]]
    for index, (run, label) in enumerate(zip(runs, labels, strict=True)):
        curves.append((label, run.details["curves"][run.part], line_style(index)))
        points.append(run.metrics[run.part]["deployed"])
    lowest = min(
        LOWEST_SHOWN,
        *(0.9 * (point[name] or 0) for point in points for name in ("recall", "precision")),
    )
    for (label, curve, style), point in zip(curves, points, strict=True):
        _draw((main, top, side), curve, style, lowest)
        main.plot(
            *numbers([point["recall"], point["precision"]]),
            **style,
            ms=8,
            mec="white",
            label=label,
            zorder=4,
        )
    main.set(xlabel="Recall", ylabel="Precision", xlim=(lowest, 1.01), ylim=(lowest, 1.01))
    top.set(xlabel="Recall", ylabel="Latency (ms)")
    side.set(xlabel="Latency (ms)", ylabel="Precision")
    key.axis("off")
    key.legend(*main.get_legend_handles_labels(), loc="center left", fontsize=8)
    caption = (
        f"The {part} part, over all thresholds. Markers are the deployed thresholds, and thin grey "
        "lines join equal F1. Latency is the median with its interquartile band: above, for "
        "thresholds over that of max F1; on the right, for those under it."
    )
    return Panel("tradeoff", "Precision, recall and latency", caption, figure)


def _draw(
    axes: tuple[Axes, Axes, Axes], curve: Mapping[str, Any], style: Mapping[str, Any], lowest: float
) -> None:
    main, top, side = axes
    columns = {name: numbers(values) for name, values in curve.items()}
    recall, precision = columns["recall"], columns["precision"]
    median, low, high = (columns[f"latency{q}_ms"] for q in ("", "_q1", "_q3"))
    best, order = np.nanargmax(columns["f1"]), np.arange(len(recall))
    line = {"color": style["color"], "linestyle": style["linestyle"], "linewidth": 1.4}
    band = {"color": style["color"], "alpha": 0.12, "linewidth": 0}
    main.plot(recall, precision, **line)
    enough = recall * columns["n_events"] >= MIN_EVENTS_FOR_LATENCY
    enough &= (recall >= lowest - 0.05) & (precision >= lowest - 0.05)
    strict, lax = enough & (order >= best), enough & (order <= best)
    top.plot(recall[strict], median[strict], **line)
    top.fill_between(recall[strict], low[strict], high[strict], **band)
    side.plot(median[lax], precision[lax], **line)
    side.fill_betweenx(precision[lax], low[lax], high[lax], **band)


def _iso_f1_lines(axes: Axes) -> None:
    for f1 in (0.6, 0.7, 0.8, 0.9):
        recall = np.linspace(f1 / (2 - f1), 1, 60)
        precision = f1 * recall / (2 * recall - f1)
        axes.plot(recall, precision, color="0.82", linewidth=0.7, zorder=0)
        axes.annotate(
            f"F1 {f1}",
            (1, precision[-1]),
            (5, -3),
            textcoords="offset points",
            color="0.45",
            fontsize=7,
        )
