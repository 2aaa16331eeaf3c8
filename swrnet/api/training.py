"""The main job: label, fit, score, export and report."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from swrnet.api.writing import Baseline, Result, write_run
from swrnet.data.cache import Arrays
from swrnet.data.labelled import LabelledRecording, list_recordings
from swrnet.data.prepared import Prepared
from swrnet.detectors.detector import AnyDetector
from swrnet.runs.folder import RunFolder, plain
from swrnet.training.channels import named_channels
from swrnet.training.fitting import derive_trigger, fit_detector, score_corpus
from swrnet.training.job import Job, job_id
from swrnet.training.operating_point import assess
from swrnet.training.preparation import load_corpus, model_rate_hz, prepare_corpus

log = logging.getLogger(__name__)

# These networks are too small for more threads to help.
MAX_THREADS = 2


def train(job: Job, out: str | Path, overwrite: bool = False) -> RunFolder:
    """Write a run folder. An unfinished run of the same job in `out` is resumed."""
    folder, recordings = RunFolder(out), list_recordings(job.data, job.labels)
    identity = job_id(job, recordings)
    folder.check_writable(identity, overwrite)
    share_threads(job)
    baseline = band_pass_baseline(job, recordings)  # first, so that its memory is free again
    corpus = prepare_corpus(job, recordings, model_rate_hz(job, recordings))
    announce(corpus)
    with folder.writing(job.model_dump(mode="json"), identity, overwrite) as target:
        result = measure(job, fit_detector(job, corpus, target), corpus)
        write_run(target, job, result, baseline)
    return folder


def share_threads(job: Job) -> None:
    """Launchers lower PyTorch's default through OMP_NUM_THREADS, to each job's share."""
    torch.set_num_threads(job.trainer.threads or min(torch.get_num_threads(), MAX_THREADS))


def announce(corpus: Sequence[Prepared]) -> None:
    for prepared in corpus:
        counts = [len(prepared.events_in(spans)) for spans in vars(prepared.split).values()]
        log.info(
            "%s: %d events to train on, %d to validate on, %d to test on; channels %s at %g Hz.",
            prepared.recording.name,
            *counts,
            prepared.channels,
            prepared.rate_hz,
        )


def measure(job: Job, detector: AnyDetector, corpus: Sequence[Prepared]) -> Result:
    trigger = derive_trigger(job, detector, corpus)
    scored = score_corpus(detector, corpus, trigger.warmup_ms)
    assessment = assess(scored, trigger, detector.resolve_rule(job.threshold), job.scoring)
    return Result(detector, corpus, scored, assessment)


def band_pass_baseline(job: Job, recordings: Sequence[LabelledRecording]) -> Baseline:
    """The thesis' filter on the labeller's band and the ripple channel, at its max-F threshold."""
    rate_hz = model_rate_hz(job, recordings)
    model = {"name": "bandpass", "kind": "filter", "design": "highpass_lowpass", "order": 6}
    job = job.changed(
        model=model | {"band_hz": job.labels.band_hz},
        data=job.data.changed(channels=None),
        trainer={},
        threshold={"beta": job.threshold.beta},
        trigger=job.trigger | {"rearm": None},
    )

    def make() -> Arrays:
        channels = [named_channels(each, "ripple") for each in recordings]
        corpus = load_corpus(recordings, channels, rate_hz)
        found = measure(job, fit_detector(job, corpus), corpus).assessment
        metrics = {"band_hz": job.labels.band_hz, "channel": channels[0][0], **found.summaries}
        curves = {part: curve.columns for part, curve in found.curves.items()}
        return {"json": np.frombuffer(json.dumps(plain([metrics, curves])).encode(), np.uint8)}

    stored = recordings[0].cache.get("baseline", lambda: job_id(job, recordings), make)
    return Baseline(*json.loads(stored["json"].tobytes()))
