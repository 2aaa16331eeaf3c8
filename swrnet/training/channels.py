"""Named channel subsets, and the search for the best few. Neither sees the test part."""

import logging
from dataclasses import replace

import numpy as np

from swrnet.data.cache import Arrays
from swrnet.data.labelled import LabelledRecording
from swrnet.detectors.catalogue import build_kind
from swrnet.errors import InputError
from swrnet.labelling.channels import (
    around_events,
    band_power_rise,
    find_live_channels,
    sharp_wave_size_uv,
)
from swrnet.progress import progress
from swrnet.training.fitting import fit_detector, is_network, max_f1
from swrnet.training.job import Job, ModelChoice

log = logging.getLogger(__name__)

CLUSTER_SIZE = 4
MAX_SEARCHED = 32
MAX_SHOWING = 8
MIN_SHARE_OF_BEST = 0.35
# Searching with a network would take hours, so a linear detector stands in for it.
STAND_IN = {"name": "gevec", "kind": "gevec", "delays": 11}


def resolve_channels(job: Job, labelled: LabelledRecording, rate_hz: float) -> list[int]:
    chosen = (
        job.model.default_channels if labelled.data.channels is None else labelled.data.channels
    )
    labels = labelled.label_settings
    if (
        labelled.data.channels is None
        and chosen == "labelled"
        and labels.path
        and labels.channels == "ripple"
    ):
        return _showing_events(labelled)
    if isinstance(chosen, list):
        return labelled.recording.check_channels(chosen, "data.channels")
    return (
        search_channels(job, labelled, rate_hz)
        if chosen == "best"
        else named_channels(labelled, chosen)
    )


def named_channels(labelled: LabelledRecording, subset: str) -> list[int]:
    label_channels, n_channels = labelled.labels.channels, labelled.recording.n_channels
    if n_channels == 1:
        return [0]
    if subset == "all":
        return _usable_channels(labelled)
    if subset == "labelled":
        return label_channels
    ripple = (
        label_channels[0]
        if len(label_channels) == 1
        else max(label_channels, key=_sizes(labelled)["rise"].item)
    )
    if subset == "ripple":
        return [ripple]
    if subset == "cluster":
        return _cluster(ripple, n_channels)
    others = [channel for channel in range(n_channels) if channel != ripple]
    sharp_wave = max(others, key=_sizes(labelled)["sharp_wave_uv"].item)
    if subset == "sharp_wave_cluster":
        return _cluster(sharp_wave, n_channels)
    return [sharp_wave] if subset == "sharp_wave" else [ripple, sharp_wave]


def _usable_channels(labelled: LabelledRecording) -> list[int]:
    """One channel that is all NaN would mark the whole recording as bad."""
    recording, every = labelled.recording, labelled.recording.check_channels(None)
    unskipped = [channel for channel in every if channel not in recording.skipped_channels]
    found = labelled.cache.get(
        "live",
        lambda: [labelled.content, list(labelled.free_span), unskipped],
        lambda: {
            "live": np.array(find_live_channels(recording, labelled.free_span, unskipped or every))
        },
    )
    return list(map(int, found["live"]))


def _showing_events(labelled: LabelledRecording) -> list[int]:
    """The user's labels name no channels, so take those on which their events stand out."""
    rise = np.array(_sizes(labelled)["rise"]) - 1
    best = np.argsort(-rise)[:MAX_SHOWING]
    return sorted({int(best[0]), *best[rise[best] >= MIN_SHARE_OF_BEST * rise.max()].tolist()})


def _cluster(centre: int, n_channels: int) -> list[int]:
    """Neighbours in the file, which on a probe are neighbours in depth."""
    first = int(np.clip(centre - (CLUSTER_SIZE - 1) // 2, 0, max(0, n_channels - CLUSTER_SIZE)))
    return list(range(first, min(first + CLUSTER_SIZE, n_channels)))


def search_channels(job: Job, labelled: LabelledRecording, rate_hz: float) -> list[int]:
    """Add, `n_best` times, the channel that gives the highest max F1 outside the test part."""
    if labelled.role == "test":
        raise InputError(
            "data.channels=best would search on the held-out animal. Name its channels."
        )
    if is_network(build_kind(job.model.kind, _untuned(job.model).detector_settings, rate_hz, 1)):
        job = job.changed(model=STAND_IN)
    job = job.changed(model=_untuned(job.model))
    candidates = _usable_channels(labelled)
    if len(candidates) > MAX_SEARCHED:
        ranks = [np.argsort(np.argsort(-size)) for size in _sizes(labelled).values()]
        candidates = sorted(sorted(candidates, key=np.minimum(*ranks).item)[:MAX_SEARCHED])
    whole = labelled.prepare(candidates, rate_hz)

    def f1_of(columns: list[int]) -> float:
        corpus = [replace(whole, lfp=whole.lfp[:, columns], channels=columns)]
        return max_f1(job, fit_detector(job, corpus), corpus, "development")

    chosen: list[int] = []
    for _ in range(min(labelled.data.n_best, len(candidates))):
        rest = [column for column in range(len(candidates)) if column not in chosen]
        f1s = [f1_of([*chosen, column]) for column in progress(rest, "Searching channels")]
        chosen.append(rest[int(np.argmax(f1s))])
        log.info(
            "With channel %d: max F1 %.3f outside the test part.", candidates[chosen[-1]], max(f1s)
        )
    return [candidates[column] for column in chosen]


def _untuned(model: ModelChoice) -> ModelChoice:
    open_keys = [key for key in model.tune if model.detector_settings.get(key) is None]
    return model.changed(**{key: model.tune[key][0] for key in open_keys}, tune={})


def _sizes(labelled: LabelledRecording) -> Arrays:
    def measure() -> Arrays:
        snippets, rate_hz = around_events(
            labelled.recording, labelled.labels.events, labelled.free_span
        )
        rise = band_power_rise(snippets, rate_hz, labelled.label_settings)
        return {"rise": rise, "sharp_wave_uv": sharp_wave_size_uv(snippets)}

    def key() -> list[object]:
        band_hz = labelled.label_settings.band_hz
        return [labelled.content, list(labelled.labels.events), list(labelled.free_span), band_hz]

    return labelled.cache.get("channels", key, measure)
