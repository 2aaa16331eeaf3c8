"""Labels for a recording, from the labeller or from the user's file."""

import logging
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from swrnet.errors import InputError
from swrnet.labelling.channels import find_ripple_channel
from swrnet.labelling.labeller import Labeller, Thresholds
from swrnet.recordings.event_files import EventFileOptions, read_events
from swrnet.recordings.events import Events, Intervals
from swrnet.recordings.quality import find_bad_stretches
from swrnet.recordings.recording import Recording
from swrnet.recordings.resampling import read_decimated

log = logging.getLogger(__name__)

FEW_EVENTS_PER_MINUTE = 1.0
EDGE_CYCLES = 10


class LabelSettings(Labeller, EventFileOptions):
    """The `labels` config group."""

    name: str = "thesis"
    path: str | None = None
    channels: list[int] | Literal["ripple", "all"] = "ripple"


@dataclass(frozen=True, eq=False)
class Labels:
    """`excluded` counts in neither training nor scoring; `rejected` are known non-events.

    `thresholds` let `labeller` give these events again on `channels`. The user's own have none.
    """

    events: Events
    channels: list[int]
    labeller: Labeller
    thresholds: Thresholds | None
    excluded: Intervals = field(default_factory=Intervals)
    rejected: Intervals = field(default_factory=Intervals)


def make_labels(
    recording: Recording, settings: LabelSettings, period: Intervals | None = None
) -> Labels:
    """Label the whole recording. Channels and thresholds are chosen from `period` alone."""
    period = Intervals(0, recording.duration_s) if period is None else period
    channels = _label_channels(recording, settings, period)
    lfp, rate_hz = read_decimated(recording, channels)
    bad = find_bad_stretches(lfp, rate_hz)
    if len(bad):
        log.warning("Left out %d missing or flat stretches, %.1f s in all.", len(bad), bad.total_s)
    edge_s = EDGE_CYCLES / settings.band_hz[0]
    excluded = bad.widened(edge_s, edge_s)
    if settings.path is not None:
        return _labels_from_file(recording, settings, channels, excluded)
    baseline = (period - excluded).mask(rate_hz, len(lfp))
    if not baseline.any():
        raise InputError(f"Channels {channels} hold no usable signal. Set labels.channels.")
    envelope = settings.envelope(bridge(lfp, bad.mask(rate_hz, len(lfp))), rate_hz)
    thresholds = settings.thresholds(envelope[baseline])
    starts, stops = settings.segments(envelope, thresholds, rate_hz)
    events = Events(starts / rate_hz, (stops - 1) / rate_hz).within(~excluded)
    _warn_if_few(events, recording, settings)
    return Labels(events, channels, settings, thresholds, excluded)


def bridge(lfp: np.ndarray, bad: np.ndarray) -> np.ndarray:
    """Replace bad samples, in place, by straight lines, which leave a band-pass filter quiet."""
    if bad.any():
        missing, good = np.flatnonzero(bad), np.flatnonzero(~bad)
        for column in lfp.T:
            column[missing] = np.interp(missing, good, column[good])
    return lfp


def _label_channels(recording: Recording, settings: LabelSettings, period: Intervals) -> list[int]:
    if settings.channels == "ripple":
        return [find_ripple_channel(recording, settings, period)]
    channels = None if settings.channels == "all" else settings.channels
    return recording.check_channels(channels, "labels.channels")


def _labels_from_file(
    recording: Recording, settings: LabelSettings, channels: list[int], excluded: Intervals
) -> Labels:
    """A `status` column marks rows as `accepted`, `rejected`, `unsure` or `unreviewed`."""
    options = settings.model_dump(include=set(EventFileOptions.model_fields))
    rows = read_events(str(settings.path), recording, **options)
    status = np.char.lower(rows.columns.get("status", np.full(len(rows), "")).astype(str))
    rejected, undecided = status == "rejected", np.isin(status, ["unsure", "unreviewed"])
    joined = rows[~rejected & ~undecided].merged()
    excluded = excluded | (rows[undecided] - joined)
    events = Events(joined.start_s, joined.stop_s).within(~excluded)
    return Labels(events, channels, settings, None, excluded, rows[rejected] - joined)


def _warn_if_few(events: Events, recording: Recording, settings: LabelSettings) -> None:
    if len(events) < FEW_EVENTS_PER_MINUTE * recording.duration_s / 60:
        advice = "labels=consensus suits small ripples" if settings.name == "thesis" else ""
        log.warning(
            "labels=%s found only %d events in %.1f minutes. %s",
            settings.name,
            len(events),
            recording.duration_s / 60,
            f"{advice or 'Lower labels.high'}; also check labels.channels and the rate.",
        )
