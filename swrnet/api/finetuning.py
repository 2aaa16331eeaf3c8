"""Adapting a run, or the pretrained model, to another animal."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

from swrnet.api.training import announce, band_pass_baseline, measure, share_threads
from swrnet.api.writing import MIN_EVENTS_TO_TELL, Result, write_run
from swrnet.data.cache import digest, file_digest
from swrnet.data.dataset import WindowedDataset
from swrnet.data.labelled import list_recordings
from swrnet.data.prepared import Prepared
from swrnet.detectors.detector import AnyDetector
from swrnet.errors import InputError
from swrnet.labelling.labels import LabelSettings
from swrnet.runs.checkpoint import PRETRAINED, kind_of, load_checkpoint
from swrnet.runs.folder import RunFolder
from swrnet.runs.stored_scores import tracks_of
from swrnet.scoring.summary import bootstrap, interval_95
from swrnet.training.calibration import calibrate_gain
from swrnet.training.fitting import descend, is_network
from swrnet.training.job import Job, job_id
from swrnet.training.preparation import prepare_corpus

log = logging.getLogger(__name__)


def finetune(
    run: str | Path, settings: Mapping[str, Any], out: str | Path, overwrite: bool = False
) -> RunFolder:
    """`settings` are a `Job`'s, less the model. With `trainer.steps=0` it only recalibrates."""
    folder, (checkpoint, subset) = RunFolder(out), _parent(run, Path(out))
    stored, name = load_checkpoint(checkpoint)
    parent = stored.moved_to(LabelSettings.parse(settings.get("labels", {})).band_hz)
    model = {"name": name, "kind": kind_of(parent), "default_channels": subset}
    job = Job.parse({**settings, "model": model | parent.settings.model_dump(mode="json")})
    _check_fits(job, parent)
    if parent.rate_hz != stored.rate_hz:
        log.info(
            "The parent runs at %g Hz here, to move its band onto the labels'.", parent.rate_hz
        )
    recordings = list_recordings(job.data, job.labels)
    identity = digest(job_id(job, recordings), file_digest(checkpoint))
    folder.check_writable(identity, overwrite)
    share_threads(job)
    corpus = prepare_corpus(job, recordings, parent.rate_hz)
    announce(corpus)
    config = {"parent": Path(run).name, **job.model_dump(mode="json")}
    with folder.writing(config, identity, overwrite) as target:
        before = after = measure(job, adapt(job, parent, corpus, learn=False), corpus)
        extra: dict[str, Any] = {
            "verdict": "Only the scale and the threshold were set for this animal."
        }
        if job.trainer.steps and parent.supervised:
            after = measure(job, adapt(job, parent, corpus, learn=True, folder=target), corpus)
            extra = {"before": before.assessment.summaries, "verdict": verdict(before, after, job)}
        write_run(target, job, after, band_pass_baseline(job, recordings), extra)
    return folder


def adapt(
    job: Job,
    parent: AnyDetector,
    corpus: Sequence[Prepared],
    learn: bool,
    folder: RunFolder | None = None,
) -> AnyDetector:
    """A copy of `parent` for these recordings. Unless it may `learn`, only its scale changes."""
    torch.manual_seed(job.seed)
    windows = WindowedDataset(corpus, "train", parent.warmup_samples)
    child = parent.adapted(windows, len(corpus[0].channels), learn).eval()
    if is_network(child):
        calibrate_gain(
            child, [each for each in corpus if len(each.split.train)], job.trainer.earliness
        )
    if learn:
        descend(job, child, corpus, folder)
    return child


def verdict(before: Result, after: Result, job: Job) -> str:
    """Whether fine-tuning helped, from resamples of the test part that both detectors share."""
    if "test" not in after.assessment.summaries:
        return "With no test events, there is no telling whether fine-tuning helped."
    old, new = (each.assessment.summaries["test"]["deployed"] for each in (before, after))
    if new["n_events"] < MIN_EVENTS_TO_TELL:
        return (
            f"The test part has {new['n_events']} events: too few to tell whether fine-tuning "
            f"helped. That takes at least {MIN_EVENTS_TO_TELL}."
        )
    low, high = interval_95(_f1_draws(after, job) - _f1_draws(before, job))
    change = f"F1 changed by {new['f1'] - old['f1']:+.2f} (95% interval {low:+.2f} to {high:+.2f})"
    if np.isfinite(later_ms := new["latency_ms"] - old["latency_ms"]):
        change += f" and the latency by {later_ms:+.1f} ms"
    if low > 0:
        return f"Fine-tuning helped: {change}."
    if new["f1"] > old["f1"]:
        return f"There are too few events to tell whether fine-tuning helped: {change}."
    return f"Fine-tuning did not help: {change}. trainer.steps=0 gives the detector from before."


def _f1_draws(result: Result, job: Job) -> np.ndarray:
    tracks = tracks_of(result.scored, "test")
    outcomes = [
        track.outcome(result.assessment.trigger, job.scoring.tolerance_ms) for track in tracks
    ]
    return bootstrap(tracks, outcomes)["f1"]


def _parent(run: str | Path, out: Path) -> tuple[Path, str]:
    """The parent's checkpoint, and the channel subset that it was meant for."""
    if run == "pretrained":
        return PRETRAINED, "labelled"
    parent = RunFolder(run).require_finished()
    if out.resolve().is_relative_to(parent.path.resolve()):
        raise InputError(f"out={out} would change the parent run. Choose a folder outside it.")
    config = parent.read_config()
    chosen = config["data"]["channels"]
    return parent.checkpoint, chosen if isinstance(chosen, str) else config["model"][
        "default_channels"
    ]


def _check_fits(job: Job, parent: AnyDetector) -> None:
    if job.data.model_rate_hz not in (None, parent.rate_hz):
        raise InputError(
            f"The parent runs at {parent.rate_hz:g} Hz, and the recording is resampled to that. "
            "Leave out data.model_rate_hz."
        )
    own_hz, wanted_hz = getattr(parent.settings, "band_hz", job.labels.band_hz), job.labels.band_hz
    if own_hz[0] >= wanted_hz[1] or wanted_hz[0] >= own_hz[1]:
        raise InputError(
            f"The parent detects {own_hz[0]:g}-{own_hz[1]:g} Hz, and these labels are "
            f"{wanted_hz[0]:g}-{wanted_hz[1]:g} Hz. Set labels=, or use `swrnet train`."
        )
