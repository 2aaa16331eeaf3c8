"""Periods that count in neither training nor scoring, and the baseline that is left."""

import logging

import numpy as np
from scipy import signal

from swrnet.errors import InputError
from swrnet.events.files import read_intervals
from swrnet.labelling.labeller import median_and_spread
from swrnet.labelling.settings import LabelSettings
from swrnet.labelling.traces import EDGE_CYCLES, Traces, read_traces
from swrnet.recordings.intervals import Intervals, true_runs
from swrnet.recordings.recording import Recording
from swrnet.recordings.tables import read_table

log = logging.getLogger(__name__)

MAX_SPEED_GAP_S = 2.0
THETA_HZ, DELTA_HZ, THETA_WINDOW_S = (5.0, 10.0), (2.0, 4.0), 2.0


def baseline_spans(settings: LabelSettings, period: Intervals, excluded: Intervals) -> Intervals:
    """Where the labeller's statistics come from."""
    spans = period - excluded
    if spans.total_s == 0:
        raise InputError(
            "Nothing is left outside the excluded and bad stretches and any test part. "
            "Check labels.channels, and the keys that exclude periods."
        )
    if settings.baseline_s is not None:
        spans = spans & Intervals(*settings.baseline_s)
    if spans.total_s < EDGE_CYCLES / settings.band_hz[0]:
        raise InputError(
            f"Only {spans.total_s:.2f} s of baseline is left inside the recording and outside the "
            "excluded stretches and any test part. Choose another labels.baseline_s."
        )
    return spans


def find_excluded(
    recording: Recording, settings: LabelSettings, traces: Traces, period: Intervals
) -> Intervals:
    """Bad stretches of `traces`, and all that `settings` exclude."""
    edge_s, bad = EDGE_CYCLES / settings.band_hz[0], traces.bad
    if len(bad):
        log.warning("Left out %d missing or flat stretches, %.1f s in all.", len(bad), bad.total_s)
    whole, reasons = Intervals(0, recording.duration_s), {}
    if settings.exclude_s:
        reasons["exclude_s"] = Intervals(*np.transpose(settings.exclude_s))
    if settings.exclude_path is not None:
        reasons["exclude_path"] = read_intervals(settings.exclude_path, recording)
    if settings.speed_path is not None:
        reasons["speed_path"] = ~_still(settings.speed_path, settings.max_speed, recording)
    if settings.max_theta_ratio is not None:
        reasons["max_theta_ratio"] = _theta(traces, settings.max_theta_ratio)
    excluded = bad.widened(edge_s, edge_s)
    for spans in reasons.values():
        excluded = excluded | (spans & whole)
    if settings.noise_channel is not None:
        noisy = _noisy(recording, settings, settings.noise_channel, period, excluded)
        reasons["noise_channel"] = noisy.widened(edge_s, edge_s)
        excluded = excluded | reasons["noise_channel"]
    for key, spans in reasons.items():
        total_s = (spans & whole).total_s
        level = logging.INFO if total_s or not key.startswith("exclude") else logging.WARNING
        log.log(level, "labels.%s excludes %.1f s of %.1f s.", key, total_s, whole.total_s)
    return excluded


def _still(path: str, max_speed: float, recording: Recording) -> Intervals:
    """Between neighbouring rows that are both slow. Where the speed is unknown is not still."""
    table = read_table(path)
    times_s = table.column("time_s", "time", "timestamp", "timestamps", "t", position=0)
    speed = table.column("speed_cm_s", "speed", "velocity", position=1, missing=True)
    known = np.flatnonzero(np.isfinite(speed))
    known = known[np.argsort(times_s[known], kind="stable")]
    times_s, slow = times_s[known], np.abs(speed[known]) <= max_speed
    joined = np.diff(times_s) <= MAX_SPEED_GAP_S
    tracked = Intervals(times_s[:-1][joined], times_s[1:][joined])
    tracked_s = (tracked & Intervals(0, recording.duration_s)).total_s
    if tracked_s < 0.1 * recording.duration_s:
        raise InputError(
            f"{path} gives a speed for only {tracked_s:.1f} s of {recording.name}. Its times must "
            f"be seconds from the recording's start, at most {MAX_SPEED_GAP_S:g} s apart."
        )
    if tracked_s < 0.95 * recording.duration_s:
        log.warning("%s gives no speed for %.1f s.", path, recording.duration_s - tracked_s)
    starts, stops = true_runs(slow[:-1] & slow[1:] & joined)
    return Intervals(times_s[starts], times_s[stops])


def _theta(traces: Traces, max_ratio: float) -> Intervals:
    """Windows whose theta power, summed over the channels, exceeds delta power by that ratio."""
    length, starts_s = round(THETA_WINDOW_S * traces.rate_hz), []
    for start in range(0, len(traces.lfp) - length + 1, length):
        window = traces.lfp[start : start + length]
        frequencies_hz, power = signal.periodogram(window, traces.rate_hz, "hann", axis=0)
        theta, delta = (
            power[(frequencies_hz > low - 0.1) & (frequencies_hz < high + 0.1)].sum()
            for low, high in (THETA_HZ, DELTA_HZ)
        )
        if theta > max_ratio * delta:
            starts_s.append(start / traces.rate_hz)
    return Intervals(starts_s, np.add(starts_s, (length + 0.5) / traces.rate_hz)).merged()


def _noisy(
    recording: Recording,
    settings: LabelSettings,
    channel: int,
    period: Intervals,
    excluded: Intervals,
) -> Intervals:
    """Where a channel that should hold no events has a large envelope in their band, or no data."""
    noise = read_traces(recording, [channel], "labels.noise_channel")
    baseline = noise.mask(baseline_spans(settings, period, excluded | noise.bad))
    envelope = settings.envelope(noise.lfp, noise.rate_hz)[:, 0]
    median, spread = median_and_spread(envelope[baseline])
    loud = envelope > median + settings.noise_sd * spread
    return Intervals.from_mask(loud, noise.rate_hz) | noise.bad
