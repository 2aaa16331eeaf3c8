"""What is measured of each event: its peak and frequency, and whether it has a sharp wave."""

import numpy as np
from scipy import signal

from swrnet.errors import InputError
from swrnet.events.events import Events
from swrnet.labelling.envelope import EnvelopeSettings
from swrnet.labelling.labeller import median_and_spread
from swrnet.labelling.traces import Traces
from swrnet.progress import progress
from swrnet.recordings.intervals import Intervals
from swrnet.settings import check_below_nyquist

MARGIN_CYCLES = 25
MAX_COMPARED = 200
SHIFT_DURATIONS = 10


def described(events: Intervals, traces: Traces, settings: EnvelopeSettings) -> Events:
    """With the time and size of the unsmoothed envelope's peak, and the power-weighted mean
    frequency, on the channel where that peak is highest.
    """
    ranges = _sample_ranges(events, traces)
    rows = [_describe(traces, settings, *bounds) for bounds in progress(ranges, "Measuring events")]
    columns = zip(
        ("peak_s", "amplitude_uv", "frequency_hz"), np.reshape(rows, (-1, 3)).T, strict=True
    )
    return Events(events.start_s, events.stop_s, dict(columns))


def _sample_ranges(events: Intervals, traces: Traces) -> list[tuple[int, int]]:
    """At least one sample for each event, however short."""
    edges = np.rint(np.array([events.start_s, events.stop_s]) * traces.rate_hz)
    firsts, lasts = np.clip(edges, 0, len(traces.lfp) - 1).astype(int).tolist()
    return [(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]


def _describe(
    traces: Traces, settings: EnvelopeSettings, start: int, stop: int
) -> tuple[float, float, float]:
    rate_hz = traces.rate_hz
    # Few different lengths, so that the filter's response is designed only a few times.
    length = 2 ** int(stop - start + 2 * MARGIN_CYCLES * rate_hz / settings.band_hz[0]).bit_length()
    first = (start + stop - length) // 2
    snippet = traces.lfp[np.clip(np.arange(first, first + length), 0, len(traces.lfp) - 1)]
    snippet = snippet - np.linspace(snippet[0], snippet[-1], length)
    analytic = settings.circular_analytic(snippet, rate_hz)[:, start - first : stop - first + 1]
    strongest = analytic[np.abs(analytic[:, :-1]).max(axis=1).argmax()]
    peak = int(np.abs(strongest[:-1]).argmax())
    cycles_per_sample = np.angle(np.vdot(strongest[:-1], strongest[1:])) / (2 * np.pi)
    return (start + peak) / rate_hz, float(abs(strongest[peak])), cycles_per_sample * rate_hz


def standing_out(events: Intervals, traces: Traces, settings: EnvelopeSettings) -> float:
    """The events' median peak in the band, over that of the same events moved a little in time."""
    picks = np.linspace(0, len(events) - 1, min(len(events), MAX_COMPARED)).astype(int)
    start_s, stop_s = events.start_s[picks], events.stop_s[picks]
    shift_s = SHIFT_DURATIONS * max(np.median(stop_s - start_s), 4 / settings.band_hz[0])
    peaks_uv = [
        described(Intervals(start_s + by_s, stop_s + by_s), traces, settings).columns[
            "amplitude_uv"
        ]
        for by_s in (0, -shift_s, shift_s)
    ]
    return float(np.median(peaks_uv[0]) / max(np.median(peaks_uv[1:]), 1e-9))


def sharp_wave_sizes_sd(
    events: Intervals, traces: Traces, band_hz: tuple[float, float], baseline: Intervals
) -> np.ndarray:
    """Each event's largest slow deflection of either sign, in robust SDs of the baseline."""
    check_below_nyquist(band_hz[1], traces.rate_hz, "labels.sharp_wave_band_hz")
    sos = signal.butter(2, band_hz, "bandpass", output="sos", fs=traces.rate_hz)
    slow = signal.sosfiltfilt(sos, traces.lfp[:, 0])
    median, spread = median_and_spread(slow[traces.mask(baseline)])
    if not spread > 0:
        raise InputError("The sharp-wave channel is flat. Set another labels.sharp_wave_channel.")
    sizes = [np.abs(slow[a:b] - median).max() for a, b in _sample_ranges(events, traces)]
    return np.asarray(np.array(sizes) / spread)
