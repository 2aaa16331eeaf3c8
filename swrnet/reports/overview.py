"""One picture of a recording: its traces, each channel's ripples and its spectrum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from swrnet.files import writing
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording
from swrnet.reports.style import COLOURS, RC, new_figure

MAX_TRACES = 32
WINDOW_SAMPLES = 1500
PLAIN, FAULTY = "#555555", "#BBBBBB"


@dataclass(frozen=True, eq=False)
class Overview:
    """`events` are on the clock of `excerpts`. `roles` and `faults` name some of the channels."""

    title: str
    excerpts: Recording
    events: Intervals
    contrast: Sequence[float]
    power: Sequence[np.ndarray]
    roles: Mapping[int, str]
    faults: Mapping[int, str]

    def colour(self, channel: int) -> str:
        if channel in self.roles:
            return COLOURS[list(self.roles).index(channel)]
        return FAULTY if channel in self.faults else PLAIN

    def shown(self) -> list[int]:
        spread = np.linspace(0, self.excerpts.n_channels - 1, MAX_TRACES).astype(int)
        return sorted({*spread.tolist(), *self.roles})


def write_overview(path: Path, overview: Overview) -> None:
    with matplotlib.rc_context(RC), writing(path) as scratch:
        figure = new_figure(min(9.0, 4.2 + 0.16 * overview.excerpts.n_channels))
        figure.suptitle(overview.title)
        axes = figure.subplot_mosaic("tc\nts", width_ratios=[2, 1])
        _draw_traces(axes["t"], overview)
        _draw_contrast(axes["c"], overview)
        _draw_spectra(axes["s"], overview)
        figure.savefig(scratch, dpi=130)


def _draw_traces(axes: Axes, overview: Overview) -> None:
    excerpts, events, shown = overview.excerpts, overview.events, overview.shown()
    centre_s = excerpts.duration_s / 2
    if len(events):
        centre_s = events.start_s[np.argsort(events.duration_s)[3 * len(events) // 4]]
    start = max(0, round(centre_s * excerpts.rate_hz) - WINDOW_SAMPLES // 2)
    lfp = np.ma.masked_invalid(excerpts.read(start, start + WINDOW_SAMPLES, shown))
    lfp = lfp - np.ma.median(lfp, axis=0)
    spans_uv = lfp.ptp(axis=0).filled(0)
    step_uv = float(f"{np.quantile(spans_uv[spans_uv > 0], 0.9) if spans_uv.any() else 1:.2g}")
    times_s = np.arange(len(lfp)) / excerpts.rate_hz
    for row, channel in enumerate(shown):
        axes.plot(times_s, row - lfp[:, row] / step_uv, color=overview.colour(channel), lw=0.6)
    for start_s, stop_s in events:
        if 0 < stop_s - start / excerpts.rate_hz < 2 * times_s[-1]:
            edges_s = np.array([start_s, stop_s]) - start / excerpts.rate_hz
            axes.axvspan(*edges_s, color=COLOURS[4], alpha=0.2, lw=0)
    names = {**overview.faults, **overview.roles}
    axes.set_yticks(range(len(shown)), [f"{names.get(each, '')}  {each}" for each in shown])
    axes.set(
        xlim=(0, len(lfp) / excerpts.rate_hz),
        ylim=(len(shown), -1),
        xlabel="Time in this window (s)",
    )
    shading = "; events are shaded" if len(events) else ""
    axes.set_title(f"Channels, {step_uv:g} µV apart, positive up{shading}")


def _draw_contrast(axes: Axes, overview: Overview) -> None:
    channels = range(len(overview.contrast))
    axes.bar(channels, overview.contrast, color=[overview.colour(each) for each in channels])
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.set(title="Ripple contrast", xlabel="Channel", ylabel="Envelope peak / median")
    if not any(overview.contrast):
        axes.text(0.5, 0.75, "not measured", ha="center", transform=axes.transAxes)


def _draw_spectra(axes: Axes, overview: Overview) -> None:
    for channel in sorted(overview.shown(), key=overview.roles.__contains__):
        power = overview.power[channel]
        if power.any():
            frequencies_hz = np.arange(1, int(0.8 * len(power)))
            axes.loglog(
                frequencies_hz, power[frequencies_hz], color=overview.colour(channel), lw=0.7
            )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(title="Spectrum", xlabel="Frequency (Hz)", ylabel="Power (µV²/Hz)")
