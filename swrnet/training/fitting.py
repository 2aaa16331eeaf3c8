"""Fitting a detector to recordings, and scoring it on them."""

import itertools
import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch

from swrnet.data.dataset import WindowedDataset
from swrnet.data.prepared import Prepared
from swrnet.detectors.catalogue import build_kind
from swrnet.detectors.detector import AnyDetector
from swrnet.errors import InputError
from swrnet.progress import progress
from swrnet.runs.folder import RunFolder
from swrnet.runs.stored_scores import Scored, tracks_of
from swrnet.runtime.model_file import BLOCK_SAMPLES
from swrnet.runtime.trigger import TriggerSettings
from swrnet.scoring.curves import trace_curve
from swrnet.training.job import Job

log = logging.getLogger(__name__)


def fit_detector(
    job: Job, corpus: Sequence[Prepared], folder: RunFolder | None = None
) -> AnyDetector:
    """The job's detector, with any setting under `model.tune` chosen without the test part."""
    candidates = _candidates(job)
    if len(candidates) == 1:
        return _fit(job, candidates[0], corpus, folder)
    best_f1, best = -1.0, None
    for settings in progress(candidates, "Tuning"):
        detector = _fit(job, settings, corpus, None)
        # One that learns nothing from labels can be judged on the training part too.
        f1 = max_f1(job, detector, corpus, "validation" if detector.supervised else "development")
        if f1 > best_f1:
            best_f1, best = f1, detector
    assert best is not None
    log.info(
        "Tuned: %s", ", ".join(f"{key}={getattr(best.settings, key)}" for key in job.model.tune)
    )
    return best


def _candidates(job: Job) -> list[dict[str, Any]]:
    fixed = job.model.detector_settings
    grid = {key: values for key, values in job.model.tune.items() if fixed.get(key) is None}
    return [
        fixed | dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())
    ]


def _fit(
    job: Job, settings: Mapping[str, Any], corpus: Sequence[Prepared], folder: RunFolder | None
) -> AnyDetector:
    torch.manual_seed(job.seed)
    detector = build_kind(job.model.kind, settings, corpus[0].rate_hz, len(corpus[0].channels))
    detector.fit(WindowedDataset(corpus, "train", detector.warmup_samples))
    descend(job, detector, corpus, folder)
    return detector


def is_network(detector: AnyDetector) -> bool:
    return any(True for _ in detector.parameters())


def descend(
    job: Job, detector: AnyDetector, corpus: Sequence[Prepared], folder: RunFolder | None
) -> None:
    """Gradient training, for a detector that has anything to learn that way."""
    if is_network(detector) and job.trainer.steps:
        from swrnet.training.gradient import train_network  # Lightning takes seconds to import

        learning = [prepared for prepared in corpus if len(prepared.split.train)]
        train_network(detector, learning, job.trainer, job.seed, folder)


def derive_trigger(job: Job, detector: AnyDetector, corpus: Sequence[Prepared]) -> TriggerSettings:
    """All but the threshold. The lock-out is the first quartile of the events' durations."""
    durations_s = np.concatenate([s.events_in(s.split.development).duration_s for s in corpus])
    derived = {
        "threshold": 0.0,
        "lockout_ms": round(1000 * float(np.quantile(durations_s, 0.25)), 3),
        "warmup_ms": 1000 * detector.warmup_samples / detector.rate_hz,
        "rearm": detector.rearm,
    }
    return TriggerSettings.parse(derived).overridden(job.trigger)


def score_corpus(
    detector: AnyDetector, corpus: Sequence[Prepared], warmup_ms: float
) -> list[Scored]:
    """Each whole recording from the zero state, through the graph that the rig will run."""
    scored = []
    for prepared in corpus:
        runner, starts = detector.runner(), range(0, len(prepared.lfp), BLOCK_SAMPLES)
        blocks = [
            runner.process(prepared.lfp[i : i + BLOCK_SAMPLES]) for i in progress(starts, "Scoring")
        ]
        scores = np.concatenate(blocks)
        if not np.isfinite(scores).all():
            raise InputError(
                f"The detector's scores on {prepared.recording.name} are not finite. "
                "Check the recording's units with `swrnet info`, or lower trainer.learning_rate."
            )
        track = prepared.track(scores, warmup_ms, prepared.split.test)
        scored.append(Scored(track, prepared.split, prepared.recording.rate_hz))
    return scored


def max_f1(job: Job, detector: AnyDetector, corpus: Sequence[Prepared], part: str) -> float:
    trigger = derive_trigger(job, detector, corpus)
    tracks = tracks_of(score_corpus(detector, corpus, trigger.warmup_ms), part)
    near = [track.during(track.spans) for track in tracks]
    return trace_curve(near, trigger, job.scoring.tolerance_ms).best()["f1"]
