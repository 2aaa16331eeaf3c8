"""Which channels show the events best."""

import numpy as np
from scipy import signal

from swrnet.errors import InputError
from swrnet.labelling.envelope import EnvelopeSettings
from swrnet.progress import progress
from swrnet.recordings.events import Intervals
from swrnet.recordings.recording import Recording
from swrnet.recordings.resampling import read_decimated

EXCERPT_S = 10.0
MAX_EXCERPTS = 60
MAX_VALUES = 3e8
MAX_SNIPPETS = 150
SNIPPET_REACH_DURATIONS = 6


def read_excerpts(recording: Recording, period: Intervals) -> tuple[list[np.ndarray], float]:
    """Up to ten minutes of every channel, spread over `period`, and their rate."""
    length = round(EXCERPT_S * recording.rate_hz)
    ranges = [
        (first, min(first + length, stop))
        for start, stop in period.sample_ranges(recording.rate_hz, recording.n_samples)
        for first in range(start, stop, length)
    ]
    affordable = np.clip(MAX_VALUES // (length * recording.n_channels), 6, MAX_EXCERPTS)
    picks = np.linspace(0, len(ranges) - 1, min(len(ranges), int(affordable))).astype(int)
    channels = recording.check_channels(None)
    read = [read_decimated(recording, channels, *ranges[i]) for i in progress(picks, "Channels")]
    return [lfp for lfp, _ in read], read[0][1]


def event_contrast(
    excerpts: list[np.ndarray], rate_hz: float, settings: EnvelopeSettings
) -> np.ndarray:
    """By channel, how far the envelope's peaks stand above its median; 0 for a dead channel."""
    contrast = np.zeros(excerpts[0].shape[1])
    for channel in range(len(contrast)):
        pieces = [piece[:, [channel]] for piece in excerpts]
        live = [piece for piece in pieces if np.isfinite(piece).all() and np.ptp(piece) > 0]
        if live:
            envelope = np.concatenate([settings.envelope(piece, rate_hz) for piece in live])
            median, peak = np.quantile(envelope, [0.5, 0.995])
            contrast[channel] = peak / median if median > 0 else 0
    return contrast


def find_ripple_channel(recording: Recording, settings: EnvelopeSettings, period: Intervals) -> int:
    if recording.n_channels == 1:
        return 0
    contrast = event_contrast(*read_excerpts(recording, period), settings)
    if not contrast.any():
        raise InputError(f"Every channel of {recording.name} is flat or missing. Check the file.")
    return int(contrast.argmax())


def around_events(
    recording: Recording, events: Intervals, period: Intervals
) -> tuple[np.ndarray, float]:
    """`(event, time, channel)` snippets centred on events within `period`, and their rate."""
    reach_s = SNIPPET_REACH_DURATIONS * float(np.median(events.duration_s)) if len(events) else 0
    centres_s = (events.start_s + events.stop_s) / 2
    whole = period & Intervals(0, recording.duration_s - 2 / recording.rate_hz)
    centres_s = centres_s[whole.covers(Intervals(centres_s - reach_s, centres_s + reach_s))]
    picks = np.linspace(0, len(centres_s) - 1, min(len(centres_s), MAX_SNIPPETS)).astype(int)
    starts = ((centres_s[picks] - reach_s) * recording.rate_hz).astype(int)
    length, channels = int(2 * reach_s * recording.rate_hz) + 1, recording.check_channels(None)
    read = [read_decimated(recording, channels, start, start + length) for start in starts]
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
