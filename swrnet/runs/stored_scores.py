"""A run's scores, kept so that another operating point needs no access to the recording."""

import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from swrnet.data.splits import Split
from swrnet.errors import InputError
from swrnet.files import writing
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.resampling import ResamplerDesign
from swrnet.runs.folder import check_version
from swrnet.scoring.curves import Track

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Scored:
    """A detector's scores on one whole recording."""

    track: Track
    split: Split
    input_rate_hz: float


def tracks_of(scored: Sequence[Scored], part: str) -> list[Track]:
    """Whole tracks in which only this part of the split counts."""
    tracks = [replace(each.track, spans=getattr(each.split, part)) for each in scored]
    return [track for track in tracks if len(track.spans)]


def save_scores(path: Path, scored: Sequence[Scored], excerpt: np.ndarray) -> None:
    """`excerpt` is a little input, on which any later export is verified."""
    arrays = {"format_version": np.array(FORMAT_VERSION), "excerpt": excerpt}
    for index, each in enumerate(scored):
        intervals = {"events": each.track.events, **vars(each.split)}
        own = {name: np.array([spans.start_s, spans.stop_s]) for name, spans in intervals.items()}
        own["scores"], own["blocked"] = each.track.scores, np.packbits(each.track.blocked)
        own["rates_hz"] = np.array([each.input_rate_hz, each.track.rate_hz])
        arrays |= {f"{name}_{index}": array for name, array in own.items()}
    with writing(path) as scratch:
        np.savez(scratch, allow_pickle=False, **arrays)


def load_scores(path: Path) -> tuple[list[Scored], np.ndarray]:
    try:
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file)
        version = int(arrays["format_version"])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} is missing or damaged. Restore it, or train again.") from None
    check_version(path, version, FORMAT_VERSION)
    n_recordings = sum(name.startswith("scores_") for name in arrays)
    return [_scored(arrays, index) for index in range(n_recordings)], arrays["excerpt"]


def _scored(arrays: dict[str, np.ndarray], index: int) -> Scored:
    names = ("events", "train", "validation", "test")
    events, *parts = (Intervals(*arrays[f"{name}_{index}"]) for name in names)
    scores, (input_rate_hz, rate_hz) = (
        arrays[f"scores_{index}"],
        arrays[f"rates_hz_{index}"].tolist(),
    )
    times_s = ResamplerDesign.between(input_rate_hz, rate_hz).times_s(len(scores))
    blocked = np.unpackbits(arrays[f"blocked_{index}"], count=len(scores)).astype(bool)
    track = Track(scores, times_s, blocked, rate_hz, events, Intervals())
    return Scored(track, Split(*parts), input_rate_hz)
