"""Batches for gradient training: windows drawn near events and near-misses, then augmented."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import torch
from scipy import fft
from torch import Tensor

from swrnet.data.dataset import WindowedDataset
from swrnet.data.prepared import Prepared
from swrnet.detectors.detector import AnyDetector
from swrnet.detectors.level.reference import without_hum
from swrnet.training import augmentation
from swrnet.training.artefacts import draw_artefact
from swrnet.training.moments import Moments
from swrnet.training.recipe import TrainerSettings
from swrnet.training.teacher import Teacher

# How far the thesis' median envelope lies under its threshold, as a share of that.
THESIS_HEADROOM = 0.84
RECORDINGS_PER_BATCH = 4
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
    def of(cls, corpus: Sequence[Prepared], detector: AnyDetector) -> "Geometry":
        """The network carries its state from batch to batch, so a short warm-up is enough."""
        rate_hz = corpus[0].rate_hz
        cycle = rate_hz / np.mean([prepared.labels.labeller.band_hz for prepared in corpus])
        durations_s = np.concatenate([s.events_in(s.split.train).duration_s for s in corpus])
        event = float(np.clip(np.median(durations_s) * rate_hz, 2 * cycle, 40 * cycle))
        warmup = min(detector.warmup_samples, round(9 * cycle)) + detector.history_samples
        counted = round(max(20 * cycle, 2 * event))
        margin = max(22 * cycle, 2 * event) + detector.history_samples / 2
        length = fft.next_fast_len(round(warmup + counted + 2 * margin))
        return cls(float(cycle), event, warmup, counted, int(length))

    @property
    def fed(self) -> slice:
        """The counted part is centred, where the drawn moment lies."""
        start = (self.length - self.counted) // 2 - self.warmup
        return slice(start, start + self.warmup + self.counted)


def as_followed(prepared: Prepared, detector: AnyDetector) -> Prepared:
    """The recording as the stages get it from a level follower whose gain is 1: free of hum."""
    if detector.follower is None:
        return prepared
    lfp, split = np.array(prepared.rig_lfp), prepared.split
    stretches = split.development.merged(np.inf) - split.test
    for start, stop in stretches.sample_ranges(prepared.rate_hz, len(lfp)):
        lfp[start:stop] = without_hum(detector.follower, lfp[start:stop])
    return replace(prepared, rig_lfp=lfp)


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
        """Unless it may `relabel`, only recordings with a faithful teacher are labelled again."""
        rng, batch_size = np.random.default_rng(seed), self.settings.batch_size
        chosen = rng.permutation(len(self._pools))[: min(RECORDINGS_PER_BATCH, batch_size)]
        shares = np.array_split(np.arange(batch_size), len(chosen))
        parts = [
            self._part(rng, self._pools[index], len(share), relabel)
            for index, share in zip(chosen, shares, strict=True)
        ]
        joined = (np.concatenate(each, dtype=np.float32) for each in zip(*parts, strict=True))
        return Batch(*map(torch.from_numpy, joined))

    def _part(
        self, rng: np.random.Generator, pool: "_Pool", n: int, relabel: bool
    ) -> list[np.ndarray]:
        settings, geometry = self.settings, self.geometry
        lfp, target, envelope = pool.draw(rng, n, settings.augment, relabel)
        lfp, age = lfp[:, geometry.fed].copy(), _age(target) / geometry.event
        for row in np.flatnonzero(rng.random(n) < settings.artefacts * settings.augment):
            artefact = draw_artefact(rng, lfp.shape[1:], geometry.cycle, pool.prepared.rate_hz)
            lfp[row] += pool.event_rms_uv * artefact
            envelope[row] = np.nan
        counted = slice(geometry.fed.start + geometry.warmup, geometry.fed.stop)
        return [lfp - lfp[:, :1], target[:, counted], age[:, counted], envelope[:, counted]]


class _Pool:
    """One recording's windows."""

    def __init__(
        self, dataset: WindowedDataset, index: int, teacher: Teacher, geometry: Geometry
    ) -> None:
        self.dataset, self.index, self.teacher, self.geometry = dataset, index, teacher, geometry
        self.prepared = prepared = dataset.corpus[index]
        height = teacher.relative(teacher.envelope)
        self.moments = Moments(prepared, dataset.spans[index], height, geometry.event)
        # Where the background lies close under the threshold, a large gain would be all event.
        self.spread = float(np.clip((1 - self.moments.usual_height) / THESIS_HEADROOM, 0.3, 1))
        extra = [channel for channel in teacher.channels if channel not in prepared.channels]
        self.unseen = [teacher.channels.index(channel) for channel in extra]
        self.teacher_columns = [[*prepared.channels, *extra].index(c) for c in teacher.channels]
        self.event_rms_uv = self._event_rms_uv(self.moments.events)

    def draw(
        self, rng: np.random.Generator, n: int, augment: bool, relabel: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`(window, time, channel)` samples, with each sample's target and relative envelope."""
        geometry, teacher, rate_hz = self.geometry, self.teacher, self.prepared.rate_hz
        length = (
            augmentation.draw_source_length(rng, geometry.length) if augment else geometry.length
        )
        offsets = (geometry.counted * rng.uniform(-0.35, 0.2, n)).astype(int)
        rows = self._rows(self.moments.draw(rng, n) + offsets, length)
        windows = self._read(rows)
        relabel = augment and (relabel or teacher.faithful)
        if relabel:
            jitters = (geometry.event * rng.uniform(-0.25, 0.25, (N_PARTNERS, n))).astype(int)
            partners = [
                self._rows(self.moments.draw(rng, n) + offsets + j, length) for j in jitters
            ]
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
        return lfp[..., : len(self.prepared.channels)], target, teacher.relative(envelope)

    def _rows(self, centres: np.ndarray, length: int) -> np.ndarray:
        return self.dataset.around(self.index, centres, length)[:, None] + np.arange(length)

    def _read(self, rows: np.ndarray) -> np.ndarray:
        """`(window, channel, time)`: the detector's channels, then those only the teacher sees."""
        windows = self.prepared.lfp[rows]
        if self.unseen:
            windows = np.concatenate([windows, self.teacher.lfp[rows][..., self.unseen]], axis=2)
        return np.ascontiguousarray(windows.transpose(0, 2, 1))

    def _label(self, envelope: np.ndarray) -> np.ndarray:
        """All windows in one call: their tapered ends keep them apart."""
        flat = envelope.reshape(-1, envelope.shape[2])
        target = np.zeros(len(flat), dtype=bool)
        segments = self.teacher.labeller.segments(
            flat, self.teacher.thresholds, self.prepared.rate_hz
        )
        for start, stop in zip(*segments, strict=True):
            target[start:stop] = True
        return target.reshape(envelope.shape[:2])

    def _event_rms_uv(self, centres: np.ndarray) -> float:
        if len(centres) == 0:
            return 0.0
        rows = self._rows(centres[:: 1 + len(centres) // 200], self.geometry.length)
        windows = augmentation.tapered(self._read(rows)[:, : len(self.prepared.channels)])
        envelope = self.teacher.labeller.circular_envelope(
            windows[..., None], self.prepared.rate_hz
        )
        power = np.median(envelope[:, :, self.geometry.length // 2, 0], axis=0) ** 2 / 2
        return float(0.8 * np.sqrt(power.mean()))


def _age(target: np.ndarray) -> np.ndarray:
    """Samples since the last one outside an event."""
    positions = np.arange(target.shape[1])
    return np.asarray(positions - np.maximum.accumulate(np.where(target, 0, positions), axis=1))
