"""Figures of how detectors work: weights and filter responses."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from swrnet.reports.lines import Line, legend_of
from swrnet.reports.runs import RunRecord
from swrnet.reports.style import WIDTH_IN, Panel, numbers, side_by_side

MAX_TICKS = 32


def weights(run: RunRecord, label: str) -> Panel:
    stored = run.details["weights"]
    values, step_ms, features = numbers(stored["values"]).T, stored["step_ms"], stored["features"]
    height_in = min(6, 1.8 + 0.14 * len(features))
    figure, limit = Figure(figsize=(WIDTH_IN, height_in)), np.abs(values).max()
    left = 0.06 + 0.01 * max(map(len, features))
    bottom, height = 0.5 / height_in, 1 - 0.8 / height_in
    axes = figure.add_axes((left, bottom, 0.85 - left, height))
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
    figure.colorbar(image, figure.add_axes((0.87, bottom, 0.015, height)), label="Weight (1/µV)")
    caption = f"The first eigenvector of {label}. On a probe, channel order is depth."
    return Panel("weights", "GEVec weights", caption, figure)


def responses(lines: Sequence[Line]) -> Panel:
    figure, gain, delay = side_by_side(legend_of(lines, marker=""))
    for line in reversed(lines):
        response = {name: numbers(values) for name, values in line.run.details["response"].items()}
        frequency_hz, style = response["frequency_hz"], line.curve_style | {"marker": ""}
        gain.plot(frequency_hz, response["gain_db"], **style)
        # The offset remover's long delay near 0 Hz would flatten all the rest.
        passed = np.where(frequency_hz > frequency_hz[-1] / 40, 1, np.nan)
        delay.plot(frequency_hz, passed * response["group_delay_ms"], **style)
    gain.set(xlabel="Frequency (Hz)", ylabel="Gain (dB from peak)", ylim=(-65, 3))
    delay.set(xlabel="Frequency (Hz)", ylabel="Group delay (ms)", xlim=gain.get_xlim())
    delay.set_ylim(min(0, delay.get_ylim()[0]), 1.05 * delay.get_ylim()[1])
    caption = "Of the filter before the envelope. Delay is drawn where the gain exceeds -20 dB."
    return Panel("filters", "Gain and group delay", caption, figure)
