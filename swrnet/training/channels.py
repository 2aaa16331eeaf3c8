"""Named channel subsets, and the search for the best few. Neither sees the test part."""

import logging
from dataclasses import replace

import numpy as np

from swrnet.data.cache import Arrays
from swrnet.data.labelled import Source
from swrnet.detectors.catalogue import build_detector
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


def resolve_channels(job: Job, source: Source, rate_hz: float) -> list[int]:
    chosen = job.model.default_channels if source.data.channels is None else source.data.channels
    labels = source.label_settings
    if (
        source.data.channels is None
        and chosen == "labelled"
        and labels.path
        and labels.channels == "ripple"
    ):
        return _showing_events(source)
    if isinstance(chosen, list):
        return source.recording.check_channels(chosen, "data.channels")
    return (
        search_channels(job, source, rate_hz)
        if chosen == "best"
        else named_channels(source, chosen)
    )


def named_channels(source: Source, subset: str) -> list[int]:
    labelled, n_channels = source.labels.channels, source.recording.n_channels
    if n_channels == 1:
        return [0]
    if subset == "all":
        return _usable_channels(source)
    if subset == "labelled":
        return labelled
    ripple = labelled[0] if len(labelled) == 1 else max(labelled, key=_sizes(source)["rise"].item)
    if subset == "ripple":
        return [ripple]
    if subset == "cluster":
        return _cluster(ripple, n_channels)
    others = [channel for channel in range(n_channels) if channel != ripple]
    sharp_wave = max(others, key=_sizes(source)["sharp_wave_uv"].item)
    if subset == "sharp_wave_cluster":
        return _cluster(sharp_wave, n_channels)
    return [sharp_wave] if subset == "sharp_wave" else [ripple, sharp_wave]


def _usable_channels(source: Source) -> list[int]:
    """One channel that is all NaN would mark the whole recording as bad."""
    recording, every = source.recording, source.recording.check_channels(None)
    unskipped = [channel for channel in every if channel not in recording.skipped_channels]
    found = source.cache.get(
        "live",
        lambda: [source.content, list(source.free_span), unskipped],
        lambda: {
            "live": np.array(find_live_channels(recording, source.free_span, unskipped or every))
        },
    )
    return list(map(int, found["live"]))


def _showing_events(source: Source) -> list[int]:
    """The user's labels name no channels, so take those on which their events stand out."""
    rise = np.array(_sizes(source)["rise"]) - 1
    best = np.argsort(-rise)[:MAX_SHOWING]
    return sorted({int(best[0]), *best[rise[best] >= MIN_SHARE_OF_BEST * rise.max()].tolist()})


def _cluster(centre: int, n_channels: int) -> list[int]:
    """Neighbours in the file, which on a probe are neighbours in depth."""
    first = int(np.clip(centre - (CLUSTER_SIZE - 1) // 2, 0, max(0, n_channels - CLUSTER_SIZE)))
    return list(range(first, min(first + CLUSTER_SIZE, n_channels)))


def search_channels(job: Job, source: Source, rate_hz: float) -> list[int]:
    """Add, `n_best` times, the channel that gives the highest max F1 outside the test part."""
    if source.role == "test":
        raise InputError(
            "data.channels=best would search on the held-out animal. Name its channels."
        )
    if is_network(
        build_detector(job.model.kind, _untuned(job.model).detector_settings, rate_hz, 1)
    ):
        job = job.changed(model=STAND_IN)
    job = job.changed(model=_untuned(job.model))
    candidates = _usable_channels(source)
    if len(candidates) > MAX_SEARCHED:
        ranks = [np.argsort(np.argsort(-size)) for size in _sizes(source).values()]
        candidates = sorted(sorted(candidates, key=np.minimum(*ranks).item)[:MAX_SEARCHED])
    whole = source.session(candidates, rate_hz)

    def f1_of(columns: list[int]) -> float:
        sessions = [replace(whole, lfp=whole.lfp[:, columns], channels=columns)]
        return max_f1(job, fit_detector(job, sessions), sessions, "development")

    chosen: list[int] = []
    for _ in range(min(source.data.n_best, len(candidates))):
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


def _sizes(source: Source) -> Arrays:
    def measure() -> Arrays:
        snippets, rate_hz = around_events(source.recording, source.labels.events, source.free_span)
        rise = band_power_rise(snippets, rate_hz, source.label_settings)
        return {"rise": rise, "sharp_wave_uv": sharp_wave_size_uv(snippets)}

    def key() -> list[object]:
        band_hz = source.label_settings.band_hz
        return [source.content, list(source.labels.events), list(source.free_span), band_hz]

    return source.cache.get("channels", key, measure)
