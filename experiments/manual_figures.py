"""Draws the README's picture and those of the walk-through, from a simulated animal."""

import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from scipy import signal

import swrnet
from swrnet.recordings import Recording
from swrnet.reports.comparison import compare
from swrnet.reports.page import page_html
from swrnet.reports.runs import read_record
from swrnet.reports.style import COLOURS, RC
from swrnet.runtime import StreamingDetector
from swrnet.simulation.ripples import RippleSimulator

IMAGES = Path(__file__).parents[1] / "docs/images"
TEST_START_S = 360


def trigger_figure(recording: Recording, model: Path) -> Figure:
    """Of the test events with no other nearby, the one with the median latency."""
    detector, lfp, rate_hz = StreamingDetector(model), recording.read(), recording.rate_hz
    result = detector.process(lfp)
    fired_s = result.triggers / rate_hz
    events = swrnet.label(recording)
    gaps_s = np.r_[np.inf, events.start_s[1:] - events.stop_s[:-1], np.inf]
    hits = [
        (inside[0] - start_s, start_s, stop_s)
        for start_s, stop_s in events[np.minimum(gaps_s[:-1], gaps_s[1:]) > 0.5]
        if start_s > TEST_START_S
        and len(inside := fired_s[(fired_s >= start_s) & (fired_s <= stop_s)])
    ]
    latency_s, start_s, stop_s = sorted(hits)[len(hits) // 2]
    rows = np.arange(round((start_s - 0.08) * rate_hz), round((start_s + 0.14) * rate_hz))
    trace = lfp[:, detector.channels[0]]
    band = signal.sosfiltfilt(signal.butter(4, [100, 200], "band", fs=rate_hz, output="sos"), trace)
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    panels = figure.subplots(3, sharex=True)
    traces = {"Signal\n(µV)": trace, "Ripple band\n(µV)": band, "Network's\nscore": result.scores}
    for axes, (name, values) in zip(panels, traces.items(), strict=True):
        axes.axvspan(0, 1000 * (stop_s - start_s), color="0.92")
        axes.plot(1000 * (rows / rate_hz - start_s), values[rows], color="0.15", linewidth=1)
        axes.axvline(1000 * latency_s, color=COLOURS[1])
        axes.set_ylabel(name)
    panels[2].axhline(detector.threshold, color=COLOURS[0], linestyle="--", linewidth=1)
    panels[2].text(-78, detector.threshold, "threshold", color=COLOURS[0], va="bottom")
    panels[2].set(xlabel="Time from the start of the ripple, shaded (ms)", xlim=(-80, 140))
    above = panels[0].get_xaxis_transform()
    panels[0].text(
        1000 * latency_s, 1.05, "trigger", color=COLOURS[1], ha="center", transform=above
    )
    panels[0].set_title("Simulated data", loc="right", fontsize=7, color="0.4")
    figure.align_ylabels()
    return figure


def main() -> None:
    recording = RippleSimulator().simulate()[0]
    with tempfile.TemporaryDirectory() as folder, matplotlib.rc_context(RC):
        swrnet.train(recording, scoring={"loop_delay_ms": 5}, out=folder)
        trigger_figure(recording, Path(folder, "model.onnx")).savefig(
            IMAGES / "trigger.png", dpi=130
        )
        _, images = page_html(compare([read_record(Path(folder))]), image_format="png")
    (IMAGES / "latency.png").write_bytes(next(png for p, png in images if p.name == "latency"))
    words = ["info", f"out={IMAGES / 'overview.png'}", "overwrite=true"]
    subprocess.run([sys.executable, "-m", "swrnet", *words], check=True)


if __name__ == "__main__":
    main()
