"""Which channels show the events best."""

import logging

import numpy as np
from scipy import signal

from swrnet.errors import InputError
from swrnet.labelling.contrast import event_contrast, read_excerpts, varies
from swrnet.labelling.envelope import EnvelopeSettings
from swrnet.labelling.gaps import Bridging
from swrnet.labelling.settings import LabelSettings
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording
from swrnet.recordings.resampling import default_division, read_decimated

log = logging.getLogger(__name__)

MAX_SNIPPETS = 150
MAX_SNIPPET_VALUES = 5e7
SNIPPET_REACH_DURATIONS = 6


def find_ripple_channel(
    recording: Recording,
    settings: LabelSettings,
    period: Intervals,
    among: list[int],
    excluded: Intervals,
) -> int:
    contrast = event_contrast(read_excerpts(recording, period, excluded), settings, among)[among]
    if not contrast.any():
        raise _all_dead(recording)
    return among[contrast.argmax()]


def find_live_channels(recording: Recording, period: Intervals, among: list[int]) -> list[int]:
    """Those that vary somewhere in `period`."""
    live = varies(read_excerpts(recording, period, Intervals()).raw)
    dead = [channel for channel in among if not live[channel]]
    if dead == among:
        raise _all_dead(recording)
    if dead:
        log.warning("Channels %s are flat or missing, so the labeller leaves them out.", dead)
    return [channel for channel in among if live[channel]]


def find_event_channel(
    recording: Recording,
    events: Intervals,
    settings: EnvelopeSettings,
    period: Intervals,
    among: list[int],
) -> int | None:
    """Where known events stand out most; None if `period` holds none that can be measured."""
    if len(_snippet_centres_s(recording, events, period)[0]) == 0:
        return None
    rise = band_power_rise(*around_events(recording, events, period), settings)[among]
    return among[rise.argmax()] if rise.any() else None


def find_sharp_wave_channel(
    recording: Recording, ripples: Intervals, period: Intervals, among: list[int]
) -> int:
    """The channel with the largest slow deflection during ripples."""
    if len(_snippet_centres_s(recording, ripples, period)[0]) == 0:
        raise InputError("There are no ripples to choose by. Name labels.sharp_wave_channel.")
    return among[sharp_wave_size_uv(around_events(recording, ripples, period)[0])[among].argmax()]


def _all_dead(recording: Recording) -> InputError:
    return InputError(f"Every channel of {recording.name} is flat or missing. Check the file.")


def _snippet_centres_s(
    recording: Recording, events: Intervals, period: Intervals
) -> tuple[np.ndarray, float]:
    """The middles of the events whose surroundings lie within `period`, and how far those reach."""
    inside = period.covers(events)
    if not inside.any():
        return np.empty(0), 0.0
    duration_s = max(float(np.median(events.duration_s[inside])), 4 / recording.rate_hz)
    reach_s, centres_s = SNIPPET_REACH_DURATIONS * duration_s, (events.start_s + events.stop_s) / 2
    whole = period & Intervals(0, recording.duration_s - 2 / recording.rate_hz)
    centres_s = np.sort(centres_s)
    return centres_s[whole.covers(Intervals(centres_s - reach_s, centres_s + reach_s))], reach_s


def around_events(
    recording: Recording, events: Intervals, period: Intervals
) -> tuple[np.ndarray, float]:
    """`(event, time, channel)` snippets centred on events within `period`, and their rate."""
    centres_s, reach_s = _snippet_centres_s(recording, events, period)
    length, channels = int(2 * reach_s * recording.rate_hz) + 1, recording.check_channels(None)
    n_values = length * len(channels) / default_division(recording.rate_hz)
    affordable = np.clip(MAX_SNIPPET_VALUES // n_values, 6, MAX_SNIPPETS)
    picks = np.linspace(0, len(centres_s) - 1, min(len(centres_s), int(affordable))).astype(int)
    starts = ((centres_s[picks] - reach_s) * recording.rate_hz).astype(int)
    bridging = Bridging.of(recording)
    read = [read_decimated(bridging, channels, start, start + length) for start in starts]
    if not read:
        raise InputError("There are no events to choose channels by. Name them in data.channels.")
    return np.nan_to_num([lfp for lfp, _ in read]), read[0][1]


def band_power_rise(snippets: np.ndarray, rate_hz: float, settings: EnvelopeSettings) -> np.ndarray:
    """By channel, the band's amplitude in the middle of events over its usual amplitude."""
    n_samples = snippets.shape[1]
    tapered = signal.detrend(snippets, axis=1) * signal.windows.tukey(n_samples, 0.2)[:, None]
    envelope = settings.circular_envelope(tapered.transpose(2, 0, 1)[..., None], rate_hz)[..., 0]
    usual = np.median(envelope, axis=(1, 2))
    middle = np.median(envelope[:, :, n_samples // 2], axis=1)
    return np.asarray(np.divide(middle, usual, out=np.zeros_like(usual), where=usual > 1e-3))


def sharp_wave_size_uv(snippets: np.ndarray) -> np.ndarray:
    """By channel, the mean slow deflection during events, whichever its sign."""
    mean = snippets.mean(axis=0)
    middle, reach = len(mean) // 2, max(1, len(mean) // (4 * SNIPPET_REACH_DURATIONS))
    return np.asarray(
        np.abs(mean[middle - reach : middle + reach].mean(axis=0) - np.median(mean, axis=0))
    )
