"""Batches for gradient training: windows drawn near events and near-misses, then augmented."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from scipy import fft, signal
from torch import Tensor

from swrnet.recordings.events import true_runs
from swrnet.training import augmentation
from swrnet.training.artefacts import draw_artefact
from swrnet.training.dataset import WindowedDataset
from swrnet.training.recipe import TrainerSettings
from swrnet.training.session import Session
from swrnet.training.teacher import Teacher

# Events, near-misses and rejected events, smaller peaks, and anywhere.
SHARES = np.array([0.33, 0.3, 0.25, 0.12])
NEAR_MISSES_PER_EVENT = 3
SMALL_PEAKS_PER_EVENT = 20
SESSIONS_PER_BATCH = 4
N_PARTNERS = 2


class Batch(NamedTuple):
    """`lfp` is `(window, time, channel)`. The rest are `(window, time)`, less the warm-up.

    `age` is the time since the event began, in median durations. `envelope` is the teacher's
    over its threshold, or NaN under an artefact.
    """

    lfp: Tensor
    target: Tensor
    age: Tensor
    envelope: Tensor


@dataclass(frozen=True)
class Geometry:
    """In samples. A window of `length` is a margin, the warm-up, the counted part, a margin."""

    cycle: float
    event: float
    warmup: int
    counted: int
    length: int

    @classmethod
    def of(cls, sessions: Sequence[Session], warmup: int) -> "Geometry":
        """The network carries its state from batch to batch, so a short warm-up is enough."""
        rate_hz = sessions[0].rate_hz
        cycle = rate_hz / np.mean([session.labels.labeller.band_hz for session in sessions])
        durations_s = np.concatenate([s.events_in(s.split.train).duration_s for s in sessions])
        event = float(np.clip(np.median(durations_s) * rate_hz, 2 * cycle, 40 * cycle))
        warmup, counted = min(warmup, round(9 * cycle)), round(max(20 * cycle, 2 * event))
        length = fft.next_fast_len(round(warmup + counted + 2 * max(22 * cycle, 2 * event)))
        return cls(float(cycle), event, warmup, counted, int(length))

    @property
    def fed(self) -> slice:
        """The counted part is centred, where the drawn moment lies."""
        start = (self.length - self.counted) // 2 - self.warmup
        return slice(start, start + self.warmup + self.counted)


class Batches:
    """Any batch can be made again from its seed, so training can resume anywhere."""

    def __init__(
        self,
        dataset: WindowedDataset,
        teachers: Sequence[Teacher],
        geometry: Geometry,
        settings: TrainerSettings,
    ) -> None:
        self.geometry, self.settings = geometry, settings
        self._pools = [_Pool(dataset, index, each, geometry) for index, each in enumerate(teachers)]

    def make(self, seed: Sequence[int], relabel: bool) -> Batch:
        """Unless it may `relabel`, only the sessions with a faithful teacher are labelled again."""
        rng, settings, geometry = np.random.default_rng(seed), self.settings, self.geometry
        chosen = rng.permutation(len(self._pools))[: min(SESSIONS_PER_BATCH, settings.batch_size)]
        shares = np.array_split(np.arange(settings.batch_size), len(chosen))
        parts = []
        for pool, share in zip((self._pools[index] for index in chosen), shares, strict=True):
            lfp, target, envelope = pool.draw(rng, len(share), settings.augment, relabel)
            age = _age(target) / geometry.event
            lfp, counted = (
                lfp[:, geometry.fed].copy(),
                slice(geometry.fed.start + geometry.warmup, geometry.fed.stop),
            )
            for row in np.flatnonzero(rng.random(len(lfp)) < settings.artefacts * settings.augment):
                artefact = draw_artefact(rng, *lfp[row].shape, geometry.cycle, pool.session.rate_hz)
                lfp[row] += pool.event_rms_uv * artefact
                envelope[row] = np.nan
            parts.append(
                [lfp - lfp[:, :1], *(each[:, counted] for each in (target, age, envelope))]
            )
        return Batch(
            *(
                torch.from_numpy(np.concatenate(each, dtype=np.float32))
                for each in zip(*parts, strict=True)
            )
        )


class _Pool:
    """One session's moments to draw from."""

    def __init__(
        self, dataset: WindowedDataset, index: int, teacher: Teacher, geometry: Geometry
    ) -> None:
        self.dataset, self.index, self.teacher, self.geometry = dataset, index, teacher, geometry
        self.session = session = dataset.sessions[index]
        usable, in_event = (
            dataset.spans[index].mask(session.rate_hz, len(session.lfp)),
            dataset.targets[index],
        )
        height = (teacher.envelope / np.maximum(teacher.thresholds.high_uv, 1e-9)).max(axis=1)
        # Where the background lies close under the threshold, a large gain would be all event.
        self.spread = float(np.clip((1 - np.median(height[usable])) / 0.84, 0.3, 1))
        starts, stops = true_runs(in_event & usable)
        events = np.r_[
            np.minimum(starts + geometry.event // 2, (starts + stops) // 2), (starts + stops) // 2
        ]
        peaks = signal.find_peaks(height * usable, distance=max(1, geometry.event))[0]
        peaks = peaks[~in_event[peaks]]
        peaks = peaks[np.argsort(-height[peaks], kind="stable")]
        rejected = session.labels.rejected
        rejected_s = ((rejected.start_s + rejected.stop_s) / 2)[
            dataset.spans[index].covers(rejected)
        ]
        near_misses = np.r_[
            peaks[: NEAR_MISSES_PER_EVENT * len(starts)], (rejected_s * session.rate_hz).repeat(2)
        ]
        anywhere = np.flatnonzero(usable)[:: max(1, round(geometry.event))]
        groups = [events, near_misses, peaks[: SMALL_PEAKS_PER_EVENT * len(starts)], anywhere]
        self.moments = np.concatenate(groups).astype(int)
        chance = [
            np.full(len(group), share / max(len(group), 1))
            for group, share in zip(groups, SHARES, strict=True)
        ]
        self.cumulative = np.cumsum(np.concatenate(chance))
        self.unseen = [
            i for i, channel in enumerate(teacher.channels) if channel not in session.channels
        ]
        order = [*session.channels, *(teacher.channels[i] for i in self.unseen)]
        self.teacher_columns = [order.index(channel) for channel in teacher.channels]
        self.event_rms_uv = self._event_rms_uv(events.astype(int))

    def draw(
        self, rng: np.random.Generator, n: int, augment: bool, relabel: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`(window, time, channel)` samples, with each sample's target and relative envelope."""
        geometry, teacher, rate_hz = self.geometry, self.teacher, self.session.rate_hz
        length = (
            augmentation.draw_source_length(rng, geometry.length) if augment else geometry.length
        )
        offsets = (geometry.counted * rng.uniform(-0.35, 0.2, n)).astype(int)
        rows = self._rows(self._centres(rng, n) + offsets, length)
        windows = self._read(rows)
        relabel = augment and (relabel or teacher.faithful)
        if relabel:
            jitters = (geometry.event * rng.uniform(-0.25, 0.25, (N_PARTNERS, n))).astype(int)
            partners = [self._rows(self._centres(rng, n) + offsets + j, length) for j in jitters]
            layers = [windows, *map(self._read, partners)]
            windows = augmentation.remixed(
                rng, layers, geometry.length, geometry.cycle, self.spread
            )
        elif augment:
            windows = augmentation.reshaped(rng, windows, geometry.length, geometry.cycle)
        else:
            windows = augmentation.tapered(windows)
        lfp = windows.transpose(0, 2, 1)
        envelope = teacher.labeller.circular_envelope(lfp[..., self.teacher_columns], rate_hz)
        if relabel:
            target = self._label(envelope)
        else:
            target = self.dataset.targets[self.index][
                rows[:, np.arange(geometry.length) * length // geometry.length]
            ]
        height = (envelope / np.maximum(teacher.thresholds.high_uv, 1e-9)).max(axis=2)
        return lfp[..., : len(self.session.channels)], target, height

    def _centres(self, rng: np.random.Generator, n: int) -> np.ndarray:
        return self.moments[np.searchsorted(self.cumulative, rng.random(n) * self.cumulative[-1])]

    def _rows(self, centres: np.ndarray, length: int) -> np.ndarray:
        return self.dataset.around(self.index, centres, length)[:, None] + np.arange(length)

    def _read(self, rows: np.ndarray) -> np.ndarray:
        """`(window, channel, time)`: the detector's channels, then those only the teacher sees."""
        windows = self.session.lfp[rows]
        if self.unseen:
            windows = np.concatenate([windows, self.teacher.lfp[rows][..., self.unseen]], axis=2)
        return np.ascontiguousarray(windows.transpose(0, 2, 1))

    def _label(self, envelope: np.ndarray) -> np.ndarray:
        """All windows in one call: their tapered ends keep them apart."""
        flat = envelope.reshape(-1, envelope.shape[2])
        target = np.zeros(len(flat), dtype=bool)
        segments = self.teacher.labeller.segments(
            flat, self.teacher.thresholds, self.session.rate_hz
        )
        for start, stop in zip(*segments, strict=True):
            target[start:stop] = True
        return target.reshape(envelope.shape[:2])

    def _event_rms_uv(self, centres: np.ndarray) -> float:
        if len(centres) == 0:
            return 0.0
        rows = self._rows(centres[:: 1 + len(centres) // 200], self.geometry.length)
        windows = augmentation.tapered(self._read(rows)[:, : len(self.session.channels)])
        envelope = self.teacher.labeller.circular_envelope(windows[..., None], self.session.rate_hz)
        power = np.median(envelope[:, :, self.geometry.length // 2, 0], axis=0) ** 2 / 2
        return float(0.8 * np.sqrt(power.mean()))


def _age(target: np.ndarray) -> np.ndarray:
    """Samples since the last one outside an event."""
    positions = np.arange(target.shape[1])
    return np.asarray(positions - np.maximum.accumulate(np.where(target, 0, positions), axis=1))
