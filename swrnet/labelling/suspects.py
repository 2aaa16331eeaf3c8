"""Stretches that pass a threshold, with what the artefact screen needs to know of each."""

import numpy as np

from swrnet.events.events import Events
from swrnet.labelling.envelope import EnvelopeSettings
from swrnet.labelling.level import RunningLevel
from swrnet.labelling.stretches import CORE_CYCLES
from swrnet.labelling.traces import Traces
from swrnet.recordings.intervals import Intervals

# The background that a stretch is held against is the median over this long.
BACKGROUND_S = 20.0
# One that lasts longer, as a block of stimulation does, would be its own background.
SUSTAINED_S = 2.0


def describe_suspects(
    stretches: Intervals, traces: Traces, settings: EnvelopeSettings, level: RunningLevel
) -> Events:
    """With the columns that `Screen` asks for, from the peak of `level.envelope` in each."""
    envelope, rate_hz = level.envelope, traces.rate_hz
    usual_uv = level.usual_uv
    places = np.zeros((len(stretches), 2), int)
    for place, (start_s, stop_s) in zip(places, stretches, strict=True):
        first = round(start_s * rate_hz)
        rises = envelope[first : round(stop_s * rate_hz) + 1] / usual_uv
        place[:] = np.add(divmod(rises.argmax(), len(usual_uv)), (first, 0))
    rows, trace = places.T
    levels = level.at(rows / rate_hz, BACKGROUND_S)[np.arange(len(rows)), trace]
    levels[stretches.duration_s > SUSTAINED_S] = 1
    summed = envelope.shape[1] < traces.lfp.shape[1]
    columns = {
        "peak_s": rows / rate_hz,
        "peak_uv": envelope[rows, trace],
        "rise": envelope[rows, trace] / usual_uv[trace] / levels,
        "column": _strongest(rows, traces, settings) if summed else trace,
        "level": levels,
    }
    return Events(stretches.start_s, stretches.stop_s, columns)


def _strongest(rows: np.ndarray, traces: Traces, settings: EnvelopeSettings) -> np.ndarray:
    """The column that adds most to a summed envelope at each of `rows`."""
    cycle = traces.rate_hz / settings.band_hz[0]
    offsets = np.arange(-int(4 * CORE_CYCLES * cycle), int(4 * CORE_CYCLES * cycle))
    core, columns = np.abs(offsets) <= CORE_CYCLES * cycle, np.zeros(len(rows), int)
    for index, row in enumerate(rows):
        stretch = traces.lfp[np.clip(row + offsets, 0, len(traces.lfp) - 1)]
        stretch = stretch - np.linspace(stretch[0], stretch[-1], len(stretch))
        band = settings.circular_analytic(stretch, traces.rate_hz)[:, core]
        columns[index] = np.abs(band).max(axis=1).argmax()
    return columns
