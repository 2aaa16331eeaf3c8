"""One look for every figure."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

# Okabe and Ito's palette, safe for colour-blind readers. Markers and dashes repeat the distinction.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
MARKERS = "osD^vP"
DASHES = ["-", "--", "-.", ":"]
BASELINE: dict[str, Any] = {"color": "#555555", "linestyle": (0, (4, 2))}
WIDTH_IN = 8.0
RC: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "swrnet",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    # A dollar sign in a user's file name is not the start of a formula.
    "text.parse_math": False,
}


@dataclass(frozen=True)
class Panel:
    """A figure, with a name for its file."""

    name: str
    title: str
    caption: str
    figure: Figure


def new_figure(height_in: float) -> Figure:
    return Figure(figsize=(WIDTH_IN, height_in), layout="constrained")


def line_style(index: int) -> dict[str, Any]:
    """For lines with markers, where the first few are all solid."""
    dashes = DASHES[index // len(COLOURS) % len(DASHES)]
    cycle = index % len(COLOURS)
    return {"color": COLOURS[cycle], "marker": MARKERS[cycle], "linestyle": dashes}


def numbers(values: Any) -> np.ndarray:
    """Stored values as floats, with null as NaN."""
    return np.array(values, dtype=float)
