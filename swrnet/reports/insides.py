"""Figures of how detectors work: weights, filter responses and single events."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from swrnet.reports.runs import RunRecord
from swrnet.reports.style import COLOURS, DASHES, Panel, new_figure, numbers

KINDS = {"hit": "hits", "miss": "misses", "false trigger": "false triggers"}
MAX_TICKS = 32


def weights(run: RunRecord, label: str) -> Panel:
    stored = run.details["weights"]
    values, step_ms, features = numbers(stored["values"]).T, stored["step_ms"], stored["features"]
    figure = new_figure(min(6, 1.6 + 0.16 * len(features)))
    axes, limit = figure.subplots(), np.abs(values).max()
    extent = (-step_ms / 2, (values.shape[1] - 0.5) * step_ms, len(features) - 0.5, -0.5)
    image = axes.imshow(
        values,
        "RdBu_r",
        aspect="auto",
        vmin=-limit,
        vmax=limit,
        extent=extent,
        interpolation="none",
    )
    every = 1 + len(features) // MAX_TICKS
    axes.set_yticks(range(0, len(features), every), features[::every])
    axes.set(xlabel="Delay (ms)", ylabel="Channel")
    figure.colorbar(image, label="Weight (1/µV)")
    caption = f"The first eigenvector of {label}. On a probe, channel order is depth."
    return Panel("weights", "GEVec weights", caption, figure)


def responses(runs: Sequence[RunRecord], labels: Sequence[str]) -> Panel:
    figure = new_figure(3.0 + 0.2 * (len(runs) // 2))
    gain, delay = figure.subplots(1, 2, sharex=True)
    for index, (run, label) in enumerate(zip(runs, labels, strict=True)):
        response = {name: numbers(values) for name, values in run.details["response"].items()}
        style: dict[str, Any] = {
            "color": COLOURS[index % len(COLOURS)],
            "ls": DASHES[index % len(DASHES)],
        }
        gain.plot(response["frequency_hz"], response["gain_db"], label=label, **style)
        # The offset remover's long delay near 0 Hz would flatten all the rest.
        passed = np.where(response["frequency_hz"] > response["frequency_hz"][-1] / 40, 1, np.nan)
        delay.plot(response["frequency_hz"], passed * response["group_delay_ms"], **style)
    gain.set(xlabel="Frequency (Hz)", ylabel="Gain (dB from peak)", ylim=(-65, 3))
    delay.set(xlabel="Frequency (Hz)", ylabel="Group delay (ms)")
    figure.legend(loc="outside lower center", ncols=2, fontsize=8)
    caption = "Of the filter before the envelope. Delay is drawn where the gain exceeds -20 dB."
    return Panel("filters", "Gain and group delay", caption, figure)


def examples(run: RunRecord, label: str) -> Panel:
    figure = new_figure(7.2)
    figure.set_layout_engine("none")  # laying out 18 axes takes longer than all the rest
    outer = figure.add_gridspec(
        3, 3, left=0.09, right=0.99, top=0.93, bottom=0.06, hspace=0.42, wspace=0.28
    )
    for row, (kind, plural) in enumerate(KINDS.items()):
        shown = [example for example in run.details["examples"] if example["kind"] == kind]
        if not shown:
            figure.text(0.5, 0.83 - 0.31 * row, f"No {plural}", ha="center", color="0.4")
        for column, example in enumerate(shown):
            cell = outer[row, column].subgridspec(2, 1, height_ratios=[2, 1], hspace=0.08)
            trace, score = np.ravel(np.asarray(cell.subplots(sharex=True)))
            _example(trace, score, example, run.metrics["trigger"]["threshold"])
            if column == 0:
                trace.set_ylabel("LFP (µV)")
                score.set_ylabel("Score")
    caption = (
        f"{label} on the {run.part} part, evenly picked. Blue bands are events, triangles "
        "are triggers, and the dashed line is the threshold. Channels are stacked with an offset."
    )
    return Panel("examples", "Hits, misses and false triggers", caption, figure)


def _example(trace: Axes, score: Axes, example: Mapping[str, Any], threshold: float) -> None:
    offset_ms, lfp_uv = 1000 * numbers(example["offset_s"]), numbers(example["lfp_uv"])
    spacing_uv = 0.8 * np.ptp(lfp_uv, axis=0).max() * np.arange(lfp_uv.shape[1])
    trace.plot(offset_ms, lfp_uv - lfp_uv.mean(axis=0) - spacing_uv, color="black", linewidth=0.6)
    trace.set_title(f"{example['kind'].capitalize()} at {example['time_s']:.2f} s")
    score.plot(offset_ms, numbers(example["score"]), color=COLOURS[0], linewidth=0.9)
    score.axhline(threshold, color="0.3", linestyle="--", linewidth=0.8)
    triggers_ms = 1000 * numbers(example["triggers_s"])
    score.plot(
        triggers_ms, np.full(len(triggers_ms), threshold), "v", color=COLOURS[1], markersize=6
    )
    for axes in (trace, score):
        axes.locator_params(nbins=4)
        axes.tick_params(labelsize=7)
        for start_s, stop_s in example["events_s"]:
            axes.axvspan(1000 * start_s, 1000 * stop_s, color=COLOURS[5], alpha=0.25, linewidth=0)
    score.set_xlim(offset_ms[0], offset_ms[-1])
    score.set_xlabel("Time (ms)", labelpad=1)
