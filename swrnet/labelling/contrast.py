"""How far events stand out on each channel, judged from excerpts and without the artefacts."""

import numpy as np

from swrnet.errors import InputError
from swrnet.events.events import Events
from swrnet.labelling.artefacts import Screen
from swrnet.labelling.exclusion import NOTHING_LEFT
from swrnet.labelling.gaps import MAX_BRIDGED_SAMPLES, Bridging
from swrnet.labelling.level import RunningLevel
from swrnet.labelling.settings import LabelSettings
from swrnet.labelling.suspects import BACKGROUND_S, SUSTAINED_S
from swrnet.labelling.traces import EDGE_CYCLES, Traces, bridge
from swrnet.progress import progress
from swrnet.recordings.intervals import Intervals, true_runs
from swrnet.recordings.quality import find_bad_stretches
from swrnet.recordings.recording import Recording
from swrnet.recordings.resampling import read_decimated

EXCERPT_S = 10.0
MAX_EXCERPTS = 60
MAX_VALUES = 3e8
# Envelopes are smooth, so every few samples say it all.
STRIDE = 4
PEAK_QUANTILE = 0.995
# Stretches this far above a channel's median are screened. Noise hardly gets there.
SUSPECT_RISE, EDGE_RISE = 4.0, 2.5


def read_excerpts(recording: Recording, period: Intervals, excluded: Intervals) -> Recording:
    """Up to ten minutes of every channel, spread over `period`, with `excluded` time missing."""
    rate_hz, length = recording.rate_hz, round(EXCERPT_S * recording.rate_hz)
    ranges = np.array(
        [
            (first, min(first + length, stop))
            for start, stop in period.sample_ranges(rate_hz, recording.n_samples)
            for first in range(start, stop, length)
        ]
    ).reshape(-1, 2)
    ranges = ranges[
        ~excluded.covers(Intervals(ranges[:, 0] / rate_hz, (ranges[:, 1] - 1) / rate_hz))
    ]
    if len(ranges) == 0:
        raise InputError(NOTHING_LEFT)
    affordable = np.clip(MAX_VALUES // (length * recording.n_channels), 6, MAX_EXCERPTS)
    ranges = ranges[np.linspace(0, len(ranges) - 1, min(len(ranges), int(affordable))).astype(int)]
    bridging, channels, pieces = Bridging.of(recording), recording.check_channels(None), []
    for start, stop in progress(ranges.tolist(), "Channels"):
        lfp, low_rate_hz = read_decimated(bridging, channels, start, stop)
        lfp[excluded.contains(start / rate_hz + np.arange(len(lfp)) / low_rate_hz)] = np.nan
        pieces.append(lfp)
    return join_excerpts(pieces, ranges, low_rate_hz)


def join_excerpts(pieces: list[np.ndarray], ranges: np.ndarray, rate_hz: float) -> Recording:
    """End to end. Missing samples mark each cut, so that the step there is taken for no event."""
    lfp = np.empty((sum(map(len, pieces)), pieces[0].shape[1]), np.float32, order="F")
    np.concatenate(pieces, out=lfp)
    for end in np.cumsum([len(piece) for piece in pieces])[:-1][ranges[1:, 0] != ranges[:-1, 1]]:
        lfp[end : end + MAX_BRIDGED_SAMPLES + 1] = np.nan
    return Recording(lfp, rate_hz)


def varies(lfp: np.ndarray) -> np.ndarray:
    """By channel. Decimation leaves a constant with rounding errors, which do not count."""
    highest, lowest = np.fmax.reduce(lfp), np.fmin.reduce(lfp)
    return np.asarray(highest - lowest > 1e-5 * np.fmax(np.abs(highest), np.abs(lowest)))


def event_contrast(excerpts: Recording, settings: LabelSettings, among: list[int]) -> np.ndarray:
    """By channel, how far the envelope's peaks stand above its median; 0 for a dead channel.

    Artefacts are sought on the channels `among`, and their time counts on no channel.
    """
    lfp, rate_hz = np.array(excerpts.raw, order="F"), excerpts.rate_hz
    envelopes = np.full((lfp.shape[1], -(-len(lfp) // STRIDE)), np.nan, np.float32)
    for channel in progress(np.flatnonzero(varies(lfp)).tolist(), "Comparing channels"):
        envelopes[channel] = _usable_envelope(lfp[:, channel : channel + 1], rate_hz, settings)
    medians_uv, contrast = _contrast(envelopes)
    live = [channel for channel in among if contrast[channel] > 0]
    if settings.artefacts == "keep" or not live:
        return contrast
    traces = Traces(np.nan_to_num(lfp, copy=False), rate_hz, Intervals())
    spoiled = _spoiled(traces, live, envelopes, medians_uv, settings)
    envelopes[:, spoiled.mask(rate_hz / STRIDE, envelopes.shape[1])] = np.nan
    screened = _contrast(envelopes)[1] if len(spoiled) else contrast
    return screened if screened[live].any() else contrast


def _contrast(envelopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The median and the contrast of each."""
    known = (envelope[np.isfinite(envelope)] for envelope in envelopes)
    levels = [np.quantile(each, [0.5, PEAK_QUANTILE]) if len(each) else (0, 0) for each in known]
    median, peak = np.array(levels, dtype=float).T
    return median, np.divide(peak, median, out=np.zeros_like(peak), where=median > 0)


def _usable_envelope(lfp: np.ndarray, rate_hz: float, settings: LabelSettings) -> np.ndarray:
    """Of one channel, which is bridged in place. NaN in and beside its bad stretches."""
    bad, edge_s = find_bad_stretches(lfp, rate_hz), EDGE_CYCLES / settings.band_hz[0]
    usable = ~bad.widened(edge_s, edge_s).mask(rate_hz, len(lfp))
    if not usable.any():
        return np.array(np.nan)
    envelope = settings.envelope(bridge(lfp, bad.mask(rate_hz, len(lfp))), rate_hz)[:, 0]
    return np.where(usable[::STRIDE], envelope[::STRIDE], np.nan)


def _spoiled(
    traces: Traces,
    live: list[int],
    envelopes: np.ndarray,
    medians_uv: np.ndarray,
    settings: LabelSettings,
) -> Intervals:
    """Each suspect is judged once, on the channel where it stands out most."""
    rate_hz, rises = traces.rate_hz / STRIDE, np.zeros(envelopes.shape[1], np.float32)
    columns = np.zeros(len(rises), int)
    for channel in live:
        own = envelopes[channel] / medians_uv[channel]
        higher = own > rises
        rises[higher], columns[higher] = own[higher], channel
    usable, whole = Intervals.from_mask(rises > 0, rate_hz), Intervals(0, len(rises) / rate_hz)
    level = RunningLevel(rises[:, None], rate_hz, settings.band_hz[0], usable, whole)
    levels = level.at(np.arange(len(rises)) / rate_hz, BACKGROUND_S)[:, 0]
    starts, stops = true_runs(rises > SUSPECT_RISE)
    for start, stop in np.c_[starts, stops][stops - starts > SUSTAINED_S * rate_hz]:
        levels[start:stop] = 1
    rises /= levels
    starts, stops = true_runs(rises > max(EDGE_RISE, 1.4 * level.usual_uv[0]))
    peaks = np.array([a + rises[a:b].argmax() for a, b in zip(starts, stops, strict=True)], int)
    measures = {
        "peak_s": peaks / rate_hz,
        "peak_uv": envelopes[columns[peaks], peaks],
        "rise": rises[peaks],
        "column": columns[peaks],
        "level": levels[peaks],
    }
    suspects = Events(starts / rate_hz, (stops - 1) / rate_hz, measures)[
        rises[peaks] > SUSPECT_RISE
    ]
    screen = Screen(Recording(traces.lfp, traces.rate_hz), live, traces, settings, usable)
    return screen.reach(suspects[screen.reasons(suspects) != ""])
