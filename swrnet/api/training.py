"""The main job: label, fit, score, export and report."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from swrnet.api.writing import Baseline, Result, write_run
from swrnet.data.cache import Arrays
from swrnet.data.labelled import Source, list_sources
from swrnet.data.prepared import Session
from swrnet.detectors.detector import AnyDetector
from swrnet.runs.folder import RunFolder, plain
from swrnet.training.channels import named_channels
from swrnet.training.fitting import derive_trigger, fit_detector, score_sessions
from swrnet.training.job import Job, job_id
from swrnet.training.operating_point import assess
from swrnet.training.preparation import load_sessions, model_rate_hz, prepare_sessions

log = logging.getLogger(__name__)

# These networks are too small for more threads to help.
MAX_THREADS = 2


def train(job: Job, out: str | Path, overwrite: bool = False) -> RunFolder:
    """Write a run folder. An unfinished run of the same job in `out` is resumed."""
    folder, sources = RunFolder(out), list_sources(job.data, job.labels)
    identity = job_id(job, sources)
    folder.check_writable(identity, overwrite)
    share_threads(job)
    baseline = band_pass_baseline(job, sources)  # first, so that its memory is free again
    sessions = prepare_sessions(job, sources, model_rate_hz(job, sources))
    announce(sessions)
    with folder.writing(job.model_dump(mode="json"), identity, overwrite) as target:
        result = measure(job, fit_detector(job, sessions, target), sessions)
        write_run(target, job, result, baseline)
    return folder


def share_threads(job: Job) -> None:
    """Launchers lower PyTorch's default through OMP_NUM_THREADS, to each job's share."""
    torch.set_num_threads(job.trainer.threads or min(torch.get_num_threads(), MAX_THREADS))


def announce(sessions: Sequence[Session]) -> None:
    for session in sessions:
        counts = [len(session.events_in(spans)) for spans in vars(session.split).values()]
        log.info(
            "%s: %d events to train on, %d to validate on, %d to test on; channels %s at %g Hz.",
            session.recording.name,
            *counts,
            session.channels,
            session.rate_hz,
        )


def measure(job: Job, detector: AnyDetector, sessions: Sequence[Session]) -> Result:
    trigger = derive_trigger(job, detector, sessions)
    scored = score_sessions(detector, sessions, trigger.warmup_ms)
    assessment = assess(scored, trigger, detector.resolve_rule(job.threshold), job.scoring)
    return Result(detector, sessions, scored, assessment)


def band_pass_baseline(job: Job, sources: Sequence[Source]) -> Baseline:
    """The thesis' filter on the labeller's band and the ripple channel, at its max-F threshold."""
    rate_hz = model_rate_hz(job, sources)
    model = {"name": "bandpass", "kind": "filter", "design": "highpass_lowpass", "order": 6}
    job = job.changed(
        model=model | {"band_hz": job.labels.band_hz},
        data=job.data.changed(channels=None),
        trainer={},
        threshold={"beta": job.threshold.beta},
        trigger=job.trigger | {"rearm": None},
    )

    def make() -> Arrays:
        channels = [named_channels(each, "ripple") for each in sources]
        sessions = load_sessions(sources, channels, rate_hz)
        found = measure(job, fit_detector(job, sessions), sessions).assessment
        metrics = {"band_hz": job.labels.band_hz, "channel": channels[0][0], **found.summaries}
        curves = {part: curve.columns for part, curve in found.curves.items()}
        return {"json": np.frombuffer(json.dumps(plain([metrics, curves])).encode(), np.uint8)}

    stored = sources[0].cache.get("baseline", lambda: job_id(job, sources), make)
    return Baseline(*json.loads(stored["json"].tobytes()))
