"""A job's recordings at one rate and one scale."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swrnet.data.labelled import LabelledRecording
from swrnet.data.prepared import Prepared
from swrnet.errors import InputError
from swrnet.recordings.resampling import default_model_rate_hz
from swrnet.training.channels import resolve_channels
from swrnet.training.job import Job

MAX_SIGNAL_BYTES = 16e9


def model_rate_hz(job: Job, recordings: Sequence[LabelledRecording]) -> float:
    """Of several recordings' default rates, the lowest."""
    defaults = [default_model_rate_hz(labelled.recording.rate_hz) for labelled in recordings]
    return job.data.model_rate_hz or min(defaults)


def prepare_corpus(
    job: Job, recordings: Sequence[LabelledRecording], rate_hz: float
) -> list[Prepared]:
    return load_corpus(
        recordings, [resolve_channels(job, each, rate_hz) for each in recordings], rate_hz
    )


def load_corpus(
    recordings: Sequence[LabelledRecording], channels: list[list[int]], rate_hz: float
) -> list[Prepared]:
    """Later recordings are scaled to the background level of the first, outside the test part."""
    counts = [len(chosen) for chosen in channels]
    if len(set(counts)) > 1:
        raise InputError(
            f"The recordings would give the detector {counts} channels, and it needs the same "
            "number from each. Set data.channels, or channels in each of data.recordings."
        )
    n_bytes = (
        4 * counts[0] * rate_hz * sum(labelled.recording.duration_s for labelled in recordings)
    )
    if n_bytes > MAX_SIGNAL_BYTES:
        raise InputError(
            f"These channels take {n_bytes / 1e9:.0f} GB at {rate_hz:g} Hz, and the limit is "
            f"{MAX_SIGNAL_BYTES / 1e9:.0f} GB. Use fewer data.channels."
        )
    corpus = [
        each.prepare(chosen, rate_hz) for each, chosen in zip(recordings, channels, strict=True)
    ]
    if len(corpus) == 1:
        return corpus
    levels_uv = [_background_uv(*pair) for pair in zip(corpus, recordings, strict=True)]
    gains = [levels_uv[0] / level_uv for level_uv in levels_uv]
    return [
        replace(s, lfp=s.lfp * np.float32(g), gain=g) for s, g in zip(corpus, gains, strict=True)
    ]


def _background_uv(prepared: Prepared, labelled: LabelledRecording) -> float:
    ranges = (labelled.free_span - labelled.labels.excluded).sample_ranges(
        prepared.rate_hz, len(prepared.lfp)
    )
    envelopes = [
        labelled.label_settings.envelope(prepared.lfp[a:b], prepared.rate_hz) for a, b in ranges
    ]
    level_uv = float(np.median(np.concatenate(envelopes))) if envelopes else 0.0
    if level_uv == 0:
        raise InputError(f"Channels {prepared.channels} of {prepared.recording.name} are flat.")
    return level_uv
