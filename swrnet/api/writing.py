"""Turning a fitted, measured detector into a run folder."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from swrnet import __version__
from swrnet.data.prepared import Prepared
from swrnet.detectors.detector import AnyDetector
from swrnet.events.files import write_table
from swrnet.exporting.onnx_file import export_onnx
from swrnet.reports.page import write_page
from swrnet.reports.runs import RunRecord
from swrnet.reports.tensorboard import log_run
from swrnet.runs import details
from swrnet.runs.checkpoint import save_checkpoint
from swrnet.runs.folder import RunFolder, plain, write_json
from swrnet.runs.stored_scores import Scored, save_scores, tracks_of
from swrnet.runtime.model_file import ModelInfo
from swrnet.training.job import Job
from swrnet.training.operating_point import Assessment

log = logging.getLogger(__name__)

MIN_EVENTS_TO_TELL = 20
EXCERPT_SAMPLES = 4096
SD_SAMPLES = 2**17


@dataclass(frozen=True, eq=False)
class Result:
    detector: AnyDetector
    corpus: Sequence[Prepared]
    scored: Sequence[Scored]
    assessment: Assessment


class Baseline(NamedTuple):
    """The band-pass filter's results on the same data, as they are stored."""

    metrics: dict[str, Any]
    curves: dict[str, Any]


def write_run(
    folder: RunFolder,
    job: Job,
    result: Result,
    baseline: Baseline,
    extra: Mapping[str, Any] | None = None,
) -> None:
    """`extra` goes into `metrics.json`."""
    _warn_if_few_test_events(result)
    excerpt = _excerpt(result.corpus[0])
    metrics = _metrics(job, result, baseline) | dict(extra or {})
    save_checkpoint(folder.checkpoint, result.detector, job.model.name)
    save_scores(folder.scores, result.scored, excerpt)
    metrics["export_error"] = export_onnx(
        folder.model, result.detector, _info(job, result), excerpt
    )
    _write_tables(folder, result)
    run = RunRecord(
        folder.path, folder.read_config(), plain(metrics), plain(_details(job, result, baseline))
    )
    write_json(folder.details, run.details, indent=None)
    pictures = write_page(folder.report, [run], image_format="png")
    log_run(folder.tensorboard, run, {panel.name: image for panel, image in pictures})
    write_json(folder.metrics, run.metrics)


def _warn_if_few_test_events(result: Result) -> None:
    n_events = sum(len(each.events_in(each.split.test)) for each in result.corpus)
    if n_events < MIN_EVENTS_TO_TELL and any(len(each.split.test) for each in result.corpus):
        log.warning(
            "The test part holds %d events, too few to trust a result or its intervals. "
            "Use a longer recording, or test on another part with data.fold.",
            n_events,
        )


def performance(assessment: Assessment) -> dict[str, Any]:
    """For the model file: what its threshold gave."""
    return {part: plain(summary["deployed"]) for part, summary in assessment.summaries.items()}


def _info(job: Job, result: Result) -> ModelInfo:
    first = result.corpus[0]
    step = 1 + len(first.lfp) // SD_SAMPLES
    sample = first.lfp[::step][first.split.train.mask(first.rate_hz, len(first.lfp))[::step]]
    return ModelInfo(
        model=job.model.name,
        rate_hz=first.rate_hz,
        channels=first.channels,
        trigger=result.assessment.trigger,
        input_sd_uv=sample.std(axis=0, dtype=float).tolist(),
        trained_on={
            "recordings": _recordings(result),
            "labels": _labels(job),
            "swrnet": __version__,
        },
        performance=performance(result.assessment),
    )


def _metrics(job: Job, result: Result, baseline: Baseline) -> dict[str, Any]:
    return {
        "swrnet": __version__,
        "model": job.model.name,
        "settings": result.detector.settings.model_dump(mode="json"),
        "rate_hz": result.detector.rate_hz,
        "recordings": _recordings(result),
        "labels": _labels(job),
        "trigger": result.assessment.trigger.model_dump(mode="json"),
        **result.assessment.summaries,
        "baseline": baseline.metrics,
    }


def _labels(job: Job) -> str:
    return "the user's file" if job.labels.path else f"{job.labels.name} labeller"


def _recordings(result: Result) -> list[dict[str, Any]]:
    return [
        {
            "name": prepared.recording.name,
            "simulated": prepared.recording.simulated,
            "rate_hz": prepared.recording.rate_hz,
            "duration_s": prepared.recording.duration_s,
            "channels": prepared.channels,
            "label_channels": prepared.labels.channels,
            "gain": prepared.gain,
            "excluded_s": prepared.labels.excluded.total_s,
            "test_s": [list(span) for span in prepared.split.test.merged(np.inf)],
            "n_events": {
                part: len(prepared.events_in(spans)) for part, spans in vars(prepared.split).items()
            },
        }
        for prepared in result.corpus
    ]


def _details(job: Job, result: Result, baseline: Baseline) -> dict[str, Any]:
    part = "test" if "test" in result.assessment.summaries else "validation"
    index = max(
        range(len(result.corpus)),
        key=lambda i: len(result.corpus[i].events_in(getattr(result.corpus[i].split, part))),
    )
    track, trigger = tracks_of([result.scored[index]], part)[0], result.assessment.trigger
    return {
        "curves": {name: curve.columns for name, curve in result.assessment.curves.items()},
        "baseline_curves": baseline.curves,
        "examples": details.examples(
            result.corpus[index], track, trigger, job.scoring.tolerance_ms
        ),
        "weights": details.gevec_weights(result.detector, result.corpus[0].channels),
        "response": details.frequency_response(result.detector, job.labels.band_hz),
    }


def _excerpt(prepared: Prepared) -> np.ndarray:
    """Training samples that end soon after an event, so that large scores are verified too."""
    events = prepared.events_in(prepared.split.train)
    stop = round(events.stop_s[len(events) // 2] * prepared.rate_hz) + EXCERPT_SAMPLES // 8
    start = max(0, stop - EXCERPT_SAMPLES)
    return np.array(prepared.lfp[start : start + EXCERPT_SAMPLES])


def _write_tables(folder: RunFolder, result: Result) -> None:
    """The reference events and the deployed triggers, over the whole of each recording."""
    events: dict[str, list[Any]] = {"start_s": [], "stop_s": [], "part": [], "recording": []}
    triggers: dict[str, list[Any]] = {"time_s": [], "part": [], "recording": []}
    for prepared, scored in zip(result.corpus, result.scored, strict=True):
        events["stop_s"] += list(prepared.labels.events.stop_s)
        for table, column, times_s in (
            (events, "start_s", prepared.labels.events.start_s),
            (triggers, "time_s", scored.track.trigger_times_s(result.assessment.trigger)),
        ):
            parts = vars(prepared.split)
            inside = [spans.contains(times_s) for spans in parts.values()]
            table[column] += list(times_s)
            table["part"] += np.select(inside, list(parts), "unused").tolist()
            table["recording"] += [prepared.recording.name] * len(times_s)
    write_table(folder.events, events)
    write_table(folder.triggers, triggers)
