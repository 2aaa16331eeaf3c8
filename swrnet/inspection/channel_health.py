"""What is wrong with each channel of a recording, judged from excerpts."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from swrnet.labelling.contrast import event_contrast, join_excerpts
from swrnet.labelling.envelope import EnvelopeSettings
from swrnet.labelling.gaps import Bridging
from swrnet.labelling.settings import LabelSettings
from swrnet.progress import progress
from swrnet.recordings.intervals import true_runs
from swrnet.recordings.quality import find_bad_stretches
from swrnet.recordings.recording import BLOCK_VALUES, Recording
from swrnet.recordings.resampling import default_model_rate_hz, read_decimated

EXCERPT_S = 10.0
EXCERPT_COUNTS = (6, 60)
MAX_VALUES = 2e8
MIN_PIECE_S = 0.25
FLAT_SHARE = 0.02  # of the usual channel's RMS
DROPOUT_SHARE = 0.05  # of the time that the best channel is sound
SATURATED_SHARE = 0.001  # of the samples
MIN_RAIL_SAMPLES = 3
DUPLICATE_CORRELATION = 0.99999
MAINS_HZ = (50, 60)
MAINS_SHARE = 0.25  # of the power, in all or in the ripple band


@dataclass(frozen=True, eq=False)
class Channel:
    """`contrast` is the ripple envelope's 99.5th percentile over its median."""

    sound_s: float  # of the excerpts, neither missing nor flat
    rms_uv: float
    offset_uv: float
    ripple_uv: float
    contrast: float
    power: np.ndarray  # in µV² at 0, 1, 2, ... Hz
    faults: list[str]


@dataclass(frozen=True, eq=False)
class Excerpts:
    """`(time, channel)` pieces at the labelling rate, and each channel's share at its rails.

    `early` are those before the test part, end to end.
    """

    pieces: list[np.ndarray]
    early: Recording
    rate_hz: float
    saturated: np.ndarray

    @classmethod
    def read(cls, recording: Recording, test_start: int) -> "Excerpts":
        ranges = _spread_ranges(recording, test_start)
        channels, pieces, at_rails = recording.check_channels(None), [], []
        width = max(1, int(4 * BLOCK_VALUES / (EXCERPT_S * recording.rate_hz)))
        groups = [channels[first : first + width] for first in range(0, len(channels), width)]
        for start, stop in progress(ranges, "Checking channels"):
            pieces.append(read_decimated(Bridging.of(recording), channels, start, stop)[0])
            blocks = (recording.read(start, stop, group) for group in groups)
            at_rails.append([_count_at_rails(column) for block in blocks for column in block.T])
        saturated = np.sum(at_rails, axis=0) / np.diff(ranges).sum()
        n_early = sum(start < test_start for start, _ in ranges)
        rate_hz = default_model_rate_hz(recording.rate_hz)
        early = join_excerpts(pieces[:n_early], np.array(ranges[:n_early]), rate_hz)
        return cls(
            pieces, replace(early, skipped_channels=recording.skipped_channels), rate_hz, saturated
        )

    @property
    def duration_s(self) -> float:
        return sum(map(len, self.pieces)) / self.rate_hz

    def sound_pieces(self, channel: int) -> list[np.ndarray]:
        """One channel's stretches that are neither missing nor flat, each `(time, 1)`."""
        columns = [piece[:, [channel]] for piece in self.pieces]
        return [
            column[start:stop]
            for column in columns
            for start, stop in _sound_ranges(column, self.rate_hz)
            if stop - start >= MIN_PIECE_S * self.rate_hz
        ]


def _spread_ranges(recording: Recording, test_start: int) -> list[tuple[int, int]]:
    length = round(EXCERPT_S * recording.rate_hz)
    edges = np.union1d(np.arange(0, recording.n_samples, length), [test_start, recording.n_samples])
    count = int(np.clip(MAX_VALUES // (length * recording.n_channels), *EXCERPT_COUNTS))
    picks = np.unique(np.linspace(0, len(edges) - 2, count).astype(int))
    return [(int(edges[i]), int(edges[i + 1])) for i in picks]


def _sound_ranges(column: np.ndarray, rate_hz: float) -> list[tuple[int, int]]:
    bad = find_bad_stretches(column, rate_hz).widened(2 / rate_hz, 2 / rate_hz)
    return (~bad).sample_ranges(rate_hz, len(column))


def _count_at_rails(samples: np.ndarray) -> int:
    """The highest or lowest value, held for several samples, where a peak would last one."""
    finite = samples[np.isfinite(samples)]
    if len(finite) == 0 or np.ptp(finite) == 0:
        return 0
    starts, stops = true_runs((samples == finite.min()) | (samples == finite.max()))
    return int((stops - starts)[stops - starts >= MIN_RAIL_SAMPLES].sum())


def check_channels(
    recording: Recording, excerpts: Excerpts, settings: LabelSettings | None
) -> list[Channel]:
    """`settings` is None where the rate is too low for ripples."""
    indices = progress(range(recording.n_channels), "Measuring channels")
    contrast = np.zeros(recording.n_channels)
    if settings is not None:
        among = sorted({*range(recording.n_channels)} - {*recording.skipped_channels})
        contrast = event_contrast(excerpts.early, settings, among)
    channels = [_measure(excerpts, index, settings, float(contrast[index])) for index in indices]
    usual_uv = float(np.median([each.rms_uv for each in channels if each.rms_uv > 0] or [0]))
    originals, longest_s = _originals(excerpts), max(each.sound_s for each in channels)
    for index, channel in enumerate(channels):
        if index in recording.skipped_channels:
            channel.faults.append("marked as skipped")
        if channel.rms_uv <= FLAT_SHARE * usual_uv:
            empty = not any(np.isfinite(piece[:, index]).any() for piece in excerpts.pieces)
            channel.faults.append("missing" if empty else "flat")
            continue
        if (lost := 1 - channel.sound_s / longest_s) > DROPOUT_SHARE:
            channel.faults.append(f"flat or missing {lost:.0%} of the time")
        if excerpts.saturated[index] > SATURATED_SHARE:
            channel.faults.append(f"saturated ({excerpts.saturated[index]:.1%})")
        if originals[index] != index:
            channel.faults.append(f"duplicate of {originals[index]}")
        channel.faults.extend(_mains(channel.power, settings))
    return channels


def _measure(
    excerpts: Excerpts, index: int, settings: EnvelopeSettings | None, contrast: float
) -> Channel:
    pieces, rate_hz = excerpts.sound_pieces(index), excerpts.rate_hz
    second = round(rate_hz)
    if not pieces:
        return Channel(0.0, 0.0, 0.0, 0.0, 0.0, np.zeros(second // 2 + 1), [])
    samples = np.concatenate(pieces).astype(np.float64)
    long = [piece[:, 0] for piece in pieces if len(piece) >= min(second, max(map(len, pieces)))]
    spectra = [signal.welch(x, rate_hz, nperseg=min(second, len(x)), nfft=second)[1] for x in long]
    power, ripple_uv = np.mean(spectra, axis=0), 0.0
    if settings is not None:
        ripple_uv = float(np.sqrt(power[slice(*map(round, settings.band_hz))].sum()))
    rms_uv, offset_uv = float(samples.std()), float(samples.mean())
    return Channel(len(samples) / rate_hz, rms_uv, offset_uv, ripple_uv, contrast, power, [])


def _originals(excerpts: Excerpts) -> np.ndarray:
    """For each channel, the first that has the same fine detail, whatever its gain."""
    some = excerpts.pieces[:: 1 + len(excerpts.pieces) // 4]
    steps = np.concatenate([np.diff(piece, axis=0) for piece in some], dtype=np.float64)
    steps[~np.isfinite(steps)] = 0
    products = steps.T @ steps
    sizes = np.sqrt(np.diag(products))
    alike = np.abs(products) > DUPLICATE_CORRELATION * np.outer(sizes, sizes)
    return np.asarray((alike | np.eye(len(sizes), dtype=bool)).argmax(axis=0))


def _mains(power: np.ndarray, settings: EnvelopeSettings | None) -> list[str]:
    """Lines at the harmonics, above the spectrum around them."""
    bands = [slice(None)]
    if settings is not None:
        bands.append(slice(round(settings.band_hz[0]) - 2, round(settings.band_hz[1]) + 3))
    shares = {}
    for mains_hz in MAINS_HZ:
        lines = np.zeros_like(power)
        for hz in range(mains_hz, min(len(power) - 6, 10 * mains_hz), mains_hz):
            around = np.median(power[np.r_[hz - 6 : hz - 2, hz + 3 : hz + 7]])
            lines[hz] = max(0, (power[hz - 1 : hz + 2] - around).sum())
        shares[mains_hz] = max(lines[band].sum() / (power[band].sum() or 1) for band in bands)
    worst_hz = max(shares, key=shares.__getitem__)
    return [f"{worst_hz} Hz mains"] if shares[worst_hz] > MAINS_SHARE else []
