"""Scoring an exported detector on a whole recording."""

from typing import Any

from swrnet.errors import InputError
from swrnet.labelling.labels import Labels
from swrnet.recordings.events import Intervals
from swrnet.recordings.recording import Recording
from swrnet.recordings.resampling import ResamplerDesign
from swrnet.runtime.front_end import WarmUp
from swrnet.runtime.model_file import ModelInfo, Network
from swrnet.scoring.curves import ScoringSettings, Track
from swrnet.scoring.summary import summarise
from swrnet.training.session import condition


def evaluate(
    network: Network,
    info: ModelInfo,
    recording: Recording,
    labels: Labels,
    scoring: ScoringSettings,
) -> dict[str, Any]:
    if len(labels.events) == 0:
        raise InputError(f"{recording.name} has no events to score against. Check the labels.")
    signal = condition(
        recording, recording.check_channels(info.channels, "data.channels"), info.rate_hz
    )
    scores = network.process(signal["lfp"])
    times_s = ResamplerDesign.between(recording.rate_hz, info.rate_hz).times_s(len(scores))
    blocked = WarmUp(info.trigger.warmup_ms, info.rate_hz).process(signal["suspect"])
    spans = Intervals(0, recording.duration_s) - labels.excluded
    track = Track(scores, times_s, blocked, info.rate_hz, labels.events, spans)
    return summarise([track], info.trigger, scoring)[0]
