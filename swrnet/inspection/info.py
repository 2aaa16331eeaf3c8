"""Checking a recording, and suggesting how to train on it from what precedes the test part."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from swrnet.errors import InputError
from swrnet.events.events import Events
from swrnet.inspection.channel_health import Channel, Excerpts, check_channels
from swrnet.labelling.channels import around_events, sharp_wave_size_uv
from swrnet.labelling.labels import make_labels
from swrnet.labelling.presets import preset
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.quality import find_bad_stretches
from swrnet.recordings.recording import Recording
from swrnet.recordings.resampling import read_decimated

MIN_RIPPLE_RATE_HZ = 600.0
MIN_EVENTS_PER_MINUTE = 2.0
MAX_CONSENSUS_CHANNELS = 8
MIN_SHARP_WAVE_RMS = 0.5  # the mean deflection, in units of the channel's RMS
MAX_SCANNED_VALUES = 1e10


@dataclass(frozen=True, eq=False)
class Advice:
    """`events` are those that `preset` finds on `label_channels` of the excerpts."""

    preset: str
    label_channels: list[int]
    ripple_channel: int
    sharp_wave_channel: int | None
    events: Events

    @property
    def detector_channels(self) -> list[int]:
        if self.preset == "consensus" or self.sharp_wave_channel is None:
            return self.label_channels
        return [*self.label_channels, self.sharp_wave_channel]


@dataclass(frozen=True, eq=False)
class Survey:
    """`excerpts` are those before the test part, end to end. `bad` is None if not looked for."""

    recording: Recording
    judged_s: float
    excerpts: Recording
    channels: list[Channel]
    bad: Intervals | None
    advice: Advice | None


def survey(recording: Recording, test_start_s: float = np.inf) -> Survey:
    test_start = max(1, round(min(recording.duration_s, test_start_s) * recording.rate_hz))
    excerpts = Excerpts.read(recording, test_start)
    fast_enough = excerpts.rate_hz >= MIN_RIPPLE_RATE_HZ
    channels = check_channels(recording, excerpts, preset("thesis") if fast_enough else None)
    ranked = sorted(range(len(channels)), key=lambda index: -channels[index].contrast)
    live = [index for index in ranked if channels[index].rms_uv > 0]
    usable = [index for index in live if not channels[index].faults] or live
    joined = _joined(excerpts)
    advice = _advise(joined, channels, usable) if usable and fast_enough else None
    bad = None
    if recording.n_samples * recording.n_channels <= MAX_SCANNED_VALUES:
        bad = find_bad_stretches(*read_decimated(recording, usable[:1] or [0]))
    return Survey(recording, excerpts.duration_s, joined, channels, bad, advice)


def _joined(excerpts: Excerpts) -> Recording:
    """A missing sample marks each cut, so that the step there is not taken for an event."""
    early = excerpts.pieces[: excerpts.n_early]
    lfp = np.concatenate(early)
    lfp[np.cumsum([len(piece) for piece in early])[:-1]] = np.nan
    return Recording(lfp, excerpts.rate_hz)


def _advise(excerpts: Recording, channels: list[Channel], usable: list[int]) -> Advice | None:
    """The thesis' labeller wants large ripples. Where it finds too few, tetrodes are pooled."""
    ripple = usable[0]
    name, chosen = "thesis", [ripple]
    try:
        events = _label(excerpts, name, chosen)
        if len(events) < MIN_EVENTS_PER_MINUTE * excerpts.duration_s / 60:
            name, chosen = "consensus", sorted(usable[:MAX_CONSENSUS_CHANNELS])
            events = _label(excerpts, name, chosen)
    except InputError:  # too little sound signal to label
        return None
    return Advice(name, chosen, ripple, _sharp_wave(excerpts, events, channels, usable[1:]), events)


def _label(excerpts: Recording, name: str, channels: list[int]) -> Events:
    with _quiet_labelling():
        return make_labels(excerpts, preset(name, channels=channels)).events


@contextmanager
def _quiet_labelling() -> Iterator[None]:
    """Its warnings would be about the excerpts, and about presets only tried."""
    logger = logging.getLogger("swrnet.labelling")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _sharp_wave(
    excerpts: Recording, events: Events, channels: list[Channel], others: list[int]
) -> int | None:
    if not others:
        return None
    offsets_uv = -np.array([channel.offset_uv for channel in channels])
    centred = Recording(excerpts.raw, excerpts.rate_hz, offset_uv=offsets_uv)
    try:
        snippets, _ = around_events(centred, events, Intervals(0, excerpts.duration_s))
    except InputError:  # no event with room around it
        return None
    sizes_uv = sharp_wave_size_uv(snippets)
    best = max(others, key=sizes_uv.item)
    return best if sizes_uv[best] >= MIN_SHARP_WAVE_RMS * channels[best].rms_uv else None
