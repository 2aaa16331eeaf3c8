"""A corpus is a job's recordings at one rate, as one model file would see them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swrnet.data.excerpts import channel_sd_uv
from swrnet.data.labelled import LabelledRecording
from swrnet.data.prepared import Prepared, condition
from swrnet.errors import InputError
from swrnet.recordings.resampling import default_model_rate_hz
from swrnet.runtime.model_file import MAX_STEP_SD, MAX_STEP_UV

MAX_SIGNAL_BYTES = 16e9


def lowest_model_rate_hz(recordings: Sequence[LabelledRecording]) -> float:
    return min(default_model_rate_hz(each.recording.rate_hz) for each in recordings)


def load_corpus(
    recordings: Sequence[LabelledRecording], channels: list[list[int]], rate_hz: float
) -> list[Prepared]:
    """Later recordings get the gain that gives them the first one's background level."""
    _check_size(recordings, [len(chosen) for chosen in channels], rate_hz)
    first = recordings[0]
    sd_uv = channel_sd_uv(
        first.recording, channels[0], first.free_span - first.free_labels.excluded
    )
    corpus = [
        _prepare(each, chosen, rate_hz, sd_uv)
        for each, chosen in zip(recordings, channels, strict=True)
    ]
    if len(corpus) == 1:
        return corpus
    levels_uv = [_background_uv(*pair) for pair in zip(corpus, recordings, strict=True)]
    return [
        replace(each, gain=levels_uv[0] / uv) for each, uv in zip(corpus, levels_uv, strict=True)
    ]


def _check_size(recordings: Sequence[LabelledRecording], counts: list[int], rate_hz: float) -> None:
    if len(set(counts)) > 1:
        raise InputError(
            f"The recordings would give the detector {counts} channels, and it needs the same "
            "number from each. Set data.channels, or channels in each of data.recordings."
        )
    n_bytes = 4 * counts[0] * rate_hz * sum(each.recording.duration_s for each in recordings)
    if n_bytes > MAX_SIGNAL_BYTES:
        raise InputError(
            f"These channels take {n_bytes / 1e9:.0f} GB at {rate_hz:g} Hz, and the limit is "
            f"{MAX_SIGNAL_BYTES / 1e9:.0f} GB. Use fewer data.channels."
        )


def _prepare(
    labelled: LabelledRecording, channels: list[int], rate_hz: float, sd_uv: list[float]
) -> Prepared:
    recording, extent = labelled.recording, labelled.extent
    max_step_uv = max(MAX_STEP_UV, MAX_STEP_SD * max(sd_uv))
    signal = labelled.cache.get(
        "signal",
        lambda: [labelled.content, channels, rate_hz, max_step_uv],
        lambda: condition(recording, channels, rate_hz, max_step_uv),
    )
    lfp, suspect = signal["lfp"], signal["suspect"]
    return Prepared(recording, labelled.labels, extent, channels, rate_hz, lfp, suspect, sd_uv)


def _background_uv(prepared: Prepared, labelled: LabelledRecording) -> float:
    spans, rate_hz = labelled.free_span - labelled.free_labels.excluded, prepared.rate_hz
    envelopes = [
        labelled.label_settings.envelope(prepared.rig_lfp[start:stop], rate_hz)
        for start, stop in spans.sample_ranges(rate_hz, len(prepared.rig_lfp))
        if stop - start > 1
    ]
    level_uv = float(np.median(np.concatenate(envelopes))) if envelopes else 0.0
    if level_uv == 0:
        raise InputError(f"Channels {prepared.channels} of {prepared.recording.name} are flat.")
    return level_uv
