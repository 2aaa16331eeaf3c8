"""From a recording to a review that is ready to be served."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from swrnet.data.settings import DataSettings
from swrnet.errors import InputError
from swrnet.labelling.labels import Labels, LabelSettings, make_labels
from swrnet.recordings.recording import Recording
from swrnet.review.candidates import disputed_candidates, given_candidates, lax_candidates, spread
from swrnet.review.state import Review
from swrnet.review.traces import Traces
from swrnet.review.votes import VoteFolder
from swrnet.settings import Count, Settings


class ReviewSettings(Settings):
    """The keys of `conf/review.yaml`."""

    data: DataSettings
    labels: LabelSettings
    votes: str = "votes"
    run: str | None = None
    strictness: Annotated[float, Field(gt=0, le=1)] = 0.5
    at_most: Count | None = None
    sharp_wave_channel: int | None = None


def prepare_review(
    settings: ReviewSettings,
    find_sharp_waves: Callable[[Recording, Labels], int | None] | None = None,
) -> Review:
    """`find_sharp_waves` picks the sharp-wave channel, unless the settings name one."""
    shown = None if settings.data.channels == "all" else settings.data.channels
    if isinstance(shown, str):
        raise InputError("Here data.channels lists the channels to show, as in [0,2].")
    recording = settings.data.open()
    folder = VoteFolder(settings.votes, recording)
    folder.check()
    triggers_s = None if settings.run is None else _triggers_s(Path(settings.run), recording)
    labels = make_labels(recording, settings.labels)
    if triggers_s is not None:
        offer = disputed_candidates(recording, labels, triggers_s)
        advice = "The run and the labels agree everywhere."
    elif settings.labels.path is not None:
        offer, advice = given_candidates(recording, labels), "labels.path holds no events."
    else:
        offer = lax_candidates(recording, labels, settings.strictness)
        advice = "Lower strictness=, or try another labels= preset."
    if not offer.candidates_s:
        raise InputError(f"There is nothing to review in {recording.name}. {advice}")
    named = [settings.sharp_wave_channel, settings.labels.sharp_wave_channel]
    sharp_wave_channel = next((each for each in named if isinstance(each, int)), None)
    if sharp_wave_channel is None and find_sharp_waves:
        sharp_wave_channel = find_sharp_waves(recording, labels)
    traces = Traces(recording, labels, offer.candidates_s, shown, sharp_wave_channel)
    return Review(
        folder, offer, spread(offer.candidates_s, settings.at_most), traces, labels.artefacts
    )


def _triggers_s(run: Path, recording: Recording) -> np.ndarray:
    from swrnet.runs.folder import RunFolder
    from swrnet.runtime import StreamingDetector
    from swrnet.runtime.replay import replay, stimuli

    detector = StreamingDetector(RunFolder(run).require_finished().model, recording.rate_hz)
    recording.check_channels(detector.columns, "The run")
    decisions = [each for result in replay(detector, recording) for each in result.decisions]
    return np.array([each.sample for each in stimuli(decisions)]) / recording.rate_hz
