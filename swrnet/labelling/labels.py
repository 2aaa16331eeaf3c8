"""Labels for a recording, from the labeller or from the user's file."""

import logging

import numpy as np

from swrnet.events.events import Events
from swrnet.events.files import EventFileOptions, read_events
from swrnet.labelling.channels import (
    find_event_channel,
    find_live_channels,
    find_ripple_channel,
    find_sharp_wave_channel,
)
from swrnet.labelling.exclusion import baseline_spans, find_excluded
from swrnet.labelling.labeller import Labeller, Thresholds
from swrnet.labelling.presets import preset
from swrnet.labelling.properties import described, sharp_wave_sizes_sd, standing_out
from swrnet.labelling.result import Labels
from swrnet.labelling.settings import LabelSettings
from swrnet.labelling.traces import Traces, check_size, read_traces
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording

log = logging.getLogger(__name__)

FEW_EVENTS_PER_MINUTE = 1.0
# Tried in this order when a preset finds almost nothing.
FALLBACKS = ("consensus", "jadhav", "sadowski")
# Copies of the envelope that the statistics need at once.
ENVELOPE_COPIES = 4
# A user's events whose peaks are no higher than this times chance are probably on another clock.
MIN_STANDING_OUT = 1.2
MIN_EVENTS_TO_TELL = 10


def make_labels(
    recording: Recording, settings: LabelSettings, period: Intervals | None = None
) -> Labels:
    """Label the whole recording. Channels and thresholds are chosen from `period` alone."""
    period = Intervals(0, recording.duration_s) if period is None else period
    if settings.path is not None:
        return _labels_from_file(recording, settings, period)
    channels = _label_channels(recording, settings, period)
    traces = read_traces(recording, channels, "labels.channels")
    excluded = find_excluded(recording, settings, traces, period)
    baseline = baseline_spans(settings, period, excluded)
    events, thresholds = _find_events(traces, settings, baseline, excluded)
    _warn_if_few(len(events), traces, settings, baseline, excluded)
    labels = Labels(described(events, traces, settings), channels, settings, thresholds, excluded)
    if settings.sharp_wave_channel is None:
        return labels
    return _with_sharp_waves(labels, recording, settings, period)


def _find_events(
    traces: Traces, labeller: Labeller, baseline: Intervals, excluded: Intervals
) -> tuple[Events, Thresholds]:
    envelope = labeller.envelope(traces.lfp, traces.rate_hz)
    thresholds = labeller.thresholds(envelope[traces.mask(baseline)])
    starts, stops = labeller.segments(envelope, thresholds, traces.rate_hz)
    events = Events(starts / traces.rate_hz, (stops - 1) / traces.rate_hz)
    return events.within(~excluded), thresholds


def _label_channels(
    recording: Recording, settings: LabelSettings, period: Intervals, known: Intervals | None = None
) -> list[int]:
    """`known` are the user's own events."""
    if isinstance(settings.channels, list):
        channels = recording.check_channels(settings.channels, "labels.channels")
    else:
        channels = _candidates(recording, settings)
    n_channels = 1 if settings.channels == "ripple" else len(channels)
    n_traces = 1 if settings.combine == "sum" else n_channels
    check_size(recording, n_channels + ENVELOPE_COPIES * n_traces)
    if isinstance(settings.channels, list) or len(channels) == 1:
        return channels
    if settings.channels == "all":
        return find_live_channels(recording, period, channels)
    best = (
        None if known is None else find_event_channel(recording, known, settings, period, channels)
    )
    return [find_ripple_channel(recording, settings, period, channels) if best is None else best]


def _candidates(recording: Recording, settings: LabelSettings) -> list[int]:
    every = recording.check_channels(None)
    unfit = {settings.noise_channel, *recording.skipped_channels}
    return [channel for channel in every if channel not in unfit] or every


def _with_sharp_waves(
    ripples: Labels, recording: Recording, settings: LabelSettings, period: Intervals
) -> Labels:
    """Ripples without a sharp wave become known non-events."""
    channel, events = settings.sharp_wave_channel, ripples.events
    if not isinstance(channel, int):
        among = _candidates(recording, settings)
        others = [each for each in among if each not in ripples.channels]
        channel = find_sharp_wave_channel(recording, events, period, others or among)
    traces = read_traces(recording, [channel], "labels.sharp_wave_channel")
    excluded = ripples.excluded | traces.bad
    events, baseline = events.within(~excluded), baseline_spans(settings, period, excluded)
    sizes_sd = sharp_wave_sizes_sd(events, traces, settings.sharp_wave_band_hz, baseline)
    events.columns["sharp_wave_sd"], kept = sizes_sd, sizes_sd >= settings.sharp_wave_sd
    level = logging.INFO if 2 * kept.sum() > len(kept) else logging.WARNING
    log.log(
        level, "%d of %d ripples have a sharp wave on channel %d.", kept.sum(), len(kept), channel
    )
    return Labels(events[kept], ripples.channels, settings, None, excluded, events[~kept])


def _labels_from_file(recording: Recording, settings: LabelSettings, period: Intervals) -> Labels:
    """A `status` column marks rows as `accepted`, `rejected`, `unsure` or `unreviewed`."""
    options = settings.model_dump(include=set(EventFileOptions.model_fields))
    rows = read_events(str(settings.path), recording, **options)
    status = np.char.lower(rows.columns.get("status", np.full(len(rows), "")).astype(str))
    rejected, undecided = status == "rejected", np.isin(status, ["unsure", "unreviewed"])
    joined = rows[~rejected & ~undecided].merged()
    channels = _label_channels(recording, settings, period, joined)
    traces = read_traces(recording, channels, "labels.channels")
    excluded = find_excluded(recording, settings, traces, period) | (rows[undecided] - joined)
    events = described(Events(joined.start_s, joined.stop_s).within(~excluded), traces, settings)
    if (
        len(events) >= MIN_EVENTS_TO_TELL
        and standing_out(events, traces, settings) < MIN_STANDING_OUT
    ):
        log.warning(
            "The events in %s hold no more %g-%g Hz power on channels %s than other moments do. "
            "Check labels.offset_s, labels.time_unit, labels.band_hz and labels.channels.",
            settings.path,
            *settings.band_hz,
            channels,
        )
    return Labels(events, channels, settings, None, excluded, rows[rejected] - joined)


def _warn_if_few(
    n_events: int, traces: Traces, settings: LabelSettings, baseline: Intervals, excluded: Intervals
) -> None:
    minutes = (Intervals(0, len(traces.lfp) / traces.rate_hz) - excluded).total_s / 60
    if n_events >= FEW_EVENTS_PER_MINUTE * minutes:
        return
    advice = "Lower labels.high, or check labels.channels and the rate."
    for other in map(preset, FALLBACKS):
        low_hz, high_hz = other.band_hz
        similar = low_hz < settings.band_hz[1] and high_hz > settings.band_hz[0]
        if other.name != settings.name and similar and high_hz < traces.rate_hz / 2:
            n_other = len(_find_events(traces, other.changed(combine="sum"), baseline, excluded)[0])
            if n_other >= FEW_EVENTS_PER_MINUTE * minutes:
                advice = f"Try labels={other.name}, which finds {n_other} on the same channels."
                break
    message = "labels=%s found only %d events in %.1f minutes. %s"
    log.warning(message, settings.name, n_events, minutes, advice)
