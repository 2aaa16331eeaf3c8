"""A job's recordings at one rate and one scale."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swrnet.data.labelled import Source
from swrnet.data.prepared import Session
from swrnet.errors import InputError
from swrnet.recordings.resampling import default_model_rate_hz
from swrnet.training.channels import resolve_channels
from swrnet.training.job import Job

MAX_SIGNAL_BYTES = 16e9


def model_rate_hz(job: Job, sources: Sequence[Source]) -> float:
    """Of several recordings' default rates, the lowest."""
    defaults = [default_model_rate_hz(source.recording.rate_hz) for source in sources]
    return job.data.model_rate_hz or min(defaults)


def prepare_sessions(job: Job, sources: Sequence[Source], rate_hz: float) -> list[Session]:
    return load_sessions(
        sources, [resolve_channels(job, each, rate_hz) for each in sources], rate_hz
    )


def load_sessions(
    sources: Sequence[Source], channels: list[list[int]], rate_hz: float
) -> list[Session]:
    """Later recordings are scaled to the background level of the first, outside the test part."""
    counts = [len(chosen) for chosen in channels]
    if len(set(counts)) > 1:
        raise InputError(
            f"The recordings would give the detector {counts} channels, and it needs the same "
            "number from each. Set data.channels, or channels in each of data.recordings."
        )
    n_bytes = 4 * counts[0] * rate_hz * sum(source.recording.duration_s for source in sources)
    if n_bytes > MAX_SIGNAL_BYTES:
        raise InputError(
            f"These channels take {n_bytes / 1e9:.0f} GB at {rate_hz:g} Hz, and the limit is "
            f"{MAX_SIGNAL_BYTES / 1e9:.0f} GB. Use fewer data.channels."
        )
    sessions = [
        each.session(chosen, rate_hz) for each, chosen in zip(sources, channels, strict=True)
    ]
    if len(sessions) == 1:
        return sessions
    levels_uv = [_background_uv(*pair) for pair in zip(sessions, sources, strict=True)]
    gains = [levels_uv[0] / level_uv for level_uv in levels_uv]
    return [
        replace(s, lfp=s.lfp * np.float32(g), gain=g) for s, g in zip(sessions, gains, strict=True)
    ]


def _background_uv(session: Session, source: Source) -> float:
    ranges = (source.free_span - source.labels.excluded).sample_ranges(
        session.rate_hz, len(session.lfp)
    )
    envelopes = [
        source.label_settings.envelope(session.lfp[a:b], session.rate_hz) for a, b in ranges
    ]
    level_uv = float(np.median(np.concatenate(envelopes))) if envelopes else 0.0
    if level_uv == 0:
        raise InputError(f"Channels {session.channels} of {session.recording.name} are flat.")
    return level_uv
