"""How alike the channels are during a short stretch. A ripple is local; chewing is everywhere."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from swrnet.labelling.gaps import Bridging
from swrnet.labelling.stretches import (
    BATCH_VALUES,
    CORE_CYCLES,
    analytic,
    middle,
    soft_band,
    spread_over,
)
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording
from swrnet.recordings.resampling import default_division

REACH_CYCLES = 8
N_USUAL = 60
MAX_CHANNELS = 16


class Likeness(NamedTuple):
    """One value for each stretch. `difference` is the band's power that the channels do not
    share, over the power that they do: 0 if all are alike, and about 1 if half of them have it.
    """

    difference: np.ndarray
    least_difference: np.ndarray  # if the noise happened to be large then
    most_difference: np.ndarray  # and if it happened to be small


class Likenesses:
    """Compares channels of `recording`, spread over those `among`."""

    def __init__(
        self,
        recording: Recording,
        among: list[int],
        band_hz: tuple[float, float],
        baseline: Intervals,
    ) -> None:
        self.recording, self.baseline = Bridging.of(recording), baseline
        picks = np.linspace(0, len(among) - 1, min(len(among), MAX_CHANNELS))
        self.channels = [among[round(pick)] for pick in picks]
        self.division = default_division(recording.rate_hz)
        rate_hz = recording.rate_hz / self.division
        length = fft.next_fast_len(int(2 * REACH_CYCLES * rate_hz / band_hz[0]), True)
        self.length, self.gain = length, soft_band(band_hz, length, rate_hz)
        self.core = middle(length, CORE_CYCLES * rate_hz / band_hz[0])

    @cached_property
    def _background(self) -> tuple[np.ndarray, float, float]:
        """Which channels are neither dead nor wild, and their usual shared and unshared power."""
        band = self._band(spread_over(self.baseline, N_USUAL))
        sizes = np.median(np.abs(band), axis=(0, 2))
        usual = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
        sound = (sizes > usual / 5) & (sizes < 5 * usual)
        if sound.sum() < 2:
            return sound, 0.0, 0.0
        shared, unshared = np.median(_shared_and_unshared(band[:, sound]), axis=1)
        return sound, float(shared), float(unshared)

    @property
    def n_sites(self) -> int:
        """Wires whose background is alike too, as in a tetrode, are one site."""
        if len(self.channels) < 2:
            return 1
        sound, shared, unshared = self._background
        return int(sound.sum()) if unshared > 0.1 * shared else 1

    def measure(self, times_s: np.ndarray, levels: np.ndarray) -> Likeness:
        sound, _, usual = self._background
        batches = np.array_split(
            times_s, 1 + len(times_s) * self.length * len(sound) // BATCH_VALUES
        )
        powers = [_shared_and_unshared(self._band(batch)[:, sound]) for batch in batches]
        shared, unshared = np.concatenate(powers, axis=1)
        noise = usual * levels**2
        return Likeness(
            *((unshared - n * noise) / np.maximum(shared, 1e-20) for n in (1, 1.7, 0.5))
        )

    def _band(self, times_s: np.ndarray) -> np.ndarray:
        """As `(stretch, channel, time)`. A plain mean decimates well enough to compare channels."""
        n_samples = self.length * self.division
        stretches = np.empty((len(times_s), len(self.channels), self.length), np.float32)
        for stretch, time_s in zip(stretches, times_s.tolist(), strict=True):
            start = round(time_s * self.recording.rate_hz) - n_samples // 2
            lfp = self.recording.read(max(0, start), start + n_samples, self.channels).T
            if lfp.shape[1] < n_samples:
                before = max(0, -start)
                lfp = np.pad(lfp, [(0, 0), (before, n_samples - before - lfp.shape[1])], "edge")
            stretch[:] = lfp.reshape(len(lfp), self.length, self.division).mean(axis=2)
        stretches[~np.isfinite(stretches).all(axis=2)] = 0
        return analytic(stretches, self.gain)[..., self.core]


def _shared_and_unshared(band: np.ndarray) -> np.ndarray:
    shared = band.mean(axis=1, keepdims=True)
    return np.array([np.mean(np.abs(part) ** 2, axis=(1, 2)) for part in (shared, band - shared)])
