"""What a report draws besides the metrics: example traces, weights and filter responses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import signal

from swrnet.data.prepared import Prepared
from swrnet.detectors.detector import AnyDetector
from swrnet.detectors.gevec import GEVec
from swrnet.detectors.stages.fir import Fir
from swrnet.detectors.stages.iir import Iir
from swrnet.detectors.stages.stage import Chain, Stage
from swrnet.runtime.trigger import TriggerSettings
from swrnet.scoring.curves import Track
from swrnet.scoring.matching import match

N_EXAMPLES = 3
REACH_DURATIONS = 3
MAX_TRACES = 4


def examples(
    prepared: Prepared, track: Track, trigger: TriggerSettings, tolerance_ms: float
) -> list[dict[str, Any]]:
    """Hits, misses and false triggers, evenly spread over the track: not the best-looking ones."""
    triggers_s = track.trigger_times_s(trigger)
    outcome = match(triggers_s, track.events, track.spans, tolerance_ms)
    moments_s = {
        "hit": outcome.event_start_s[outcome.found],
        "miss": outcome.event_start_s[~outcome.found],
        "false trigger": outcome.trigger_s[~outcome.correct],
    }
    reach_s = REACH_DURATIONS * float(np.median(track.events.duration_s))
    labelled_first = np.argsort(
        ~np.isin(prepared.channels, prepared.labels.channels), kind="stable"
    )
    spread = np.linspace(0, len(labelled_first) - 1, min(MAX_TRACES, len(labelled_first)))
    columns = np.sort(labelled_first[spread.astype(int)])
    found = []
    for kind, times_s in moments_s.items():
        for time_s in _evenly(times_s, N_EXAMPLES):
            rows = slice(
                *np.searchsorted(track.times_s, [time_s - 0.7 * reach_s, time_s + reach_s])
            )
            near = (track.events.stop_s > time_s - reach_s) & (
                track.events.start_s < time_s + reach_s
            )
            found.append(
                {
                    "kind": kind,
                    "time_s": time_s,
                    "offset_s": np.round(track.times_s[rows] - time_s, 6),
                    "channels": np.array(prepared.channels)[columns],
                    "lfp_uv": np.round(prepared.rig_lfp[rows][:, columns].astype(float), 1),
                    "score": track.scores[rows],
                    "events_s": np.c_[track.events.start_s, track.events.stop_s][near] - time_s,
                    "triggers_s": triggers_s[np.abs(triggers_s - time_s) < reach_s] - time_s,
                }
            )
    return found


def _evenly(values: np.ndarray, count: int) -> Sequence[float]:
    count = min(count, len(values))
    return [float(values[int((index + 0.5) * len(values) / count)]) for index in range(count)]


def gevec_weights(detector: AnyDetector, channels: list[int]) -> dict[str, Any] | None:
    """The first eigenvector as `(delay, feature)`."""
    if not isinstance(detector, GEVec):
        return None
    bands = [f", {low:g}-{high:g} Hz" for low, high in detector.settings.bands_hz] or [""]
    return {
        "step_ms": 1000 * detector.settings.stride / detector.rate_hz,
        "features": [f"{channel}{band}" for channel in channels for band in bands],
        "values": detector.weights[0],
    }


def frequency_response(
    detector: AnyDetector, band_hz: tuple[float, float]
) -> dict[str, Any] | None:
    """Of the filter that a detector starts with, if that is the same one on each channel."""
    frequencies_hz = np.linspace(0, min(2.5 * band_hz[1], detector.rate_hz / 2), 502)[1:-1]
    response = np.ones(len(frequencies_hz), dtype=complex)
    for stage in _leaves(detector.stages):
        if isinstance(stage, Iir) and len(stage.bank) == 1:
            response *= signal.sosfreqz(stage.bank[0], frequencies_hz, fs=detector.rate_hz)[1]
        elif isinstance(stage, Fir) and stage.kernels.shape[::2] == (1, 1):
            taps = stage.kernels.numpy().ravel()
            response *= signal.freqz(taps, worN=frequencies_hz, fs=detector.rate_hz / stage.stride)[
                1
            ]
        elif isinstance(stage, Fir | Iir) or list(detector.parameters()):
            return None
        else:
            break
    gain = np.abs(response) / max(np.abs(response).max(), 1e-30)
    delay_ms = -np.gradient(np.unwrap(np.angle(response)), frequencies_hz) * 1000 / (2 * np.pi)
    return {
        "frequency_hz": frequencies_hz,
        "gain_db": 20 * np.log10(np.maximum(gain, 1e-6)),
        # The phase jumps at a zero of the gain, where a delay means nothing.
        "group_delay_ms": np.where(gain > 0.1, delay_ms, np.nan),
    }


def _leaves(stage: Stage) -> list[Stage]:
    return (
        [leaf for child in stage for leaf in _leaves(child)]
        if isinstance(stage, Chain)
        else [stage]
    )
