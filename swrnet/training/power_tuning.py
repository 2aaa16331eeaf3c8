"""Tuning the smoothed-power baseline.

Every run does this, so the candidates share one pass of the level follower and are filtered by
SciPy, which is ten times quicker than a graph for each. The winner is scored as any detector is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from swrnet.data.dataset import WindowedDataset
from swrnet.data.prepared import Prepared
from swrnet.detectors.detector import AnyDetector
from swrnet.detectors.graph import Graph
from swrnet.progress import progress
from swrnet.recordings.intervals import Intervals
from swrnet.runtime.front_end import WarmUp
from swrnet.runtime.model_file import BLOCK_SAMPLES, GraphRunner
from swrnet.scoring.curves import Track
from swrnet.training.job import Rules
from swrnet.training.model_choice import ModelChoice
from swrnet.training.operating_point import best_f1, derive_trigger


def tune_power(model: ModelChoice, corpus: Sequence[Prepared], rules: Rules) -> AnyDetector:
    """The `order` and `window_ms` of `model.tune` with the highest max F1 outside the test part."""
    rate_hz, n_channels = corpus[0].rate_hz, len(corpus[0].channels)
    first = model.candidates()[0].build(rate_hz, n_channels)
    first.fit(WindowedDataset(corpus, "train", first.warmup_samples))
    trigger = derive_trigger(first, corpus, rules.trigger)
    pieces = [piece for each in corpus for piece in _pieces(first, each, trigger.warmup_ms)]
    f1s = {}
    for order in progress(model.tune["order"], "Tuning the baseline"):
        sos = signal.butter(order, first.settings.band_hz, "bandpass", output="sos", fs=rate_hz)
        powers = [_band_power(sos, lfp) for lfp, _ in pieces]
        for window_ms in model.tune["window_ms"]:
            n_taps = max(1, round(window_ms * rate_hz / 1000))
            tracks = [
                replace(track, scores=_trailing_rms(power, n_taps))
                for power, (_, track) in zip(powers, pieces, strict=True)
            ]
            f1s[order, window_ms] = best_f1(tracks, trigger, rules.scoring)
    order, window_ms = max(f1s, key=f1s.__getitem__)
    best = model.changed(order=order, window_ms=window_ms).build(rate_hz, n_channels)
    best.follower = first.follower
    return best


def _pieces(
    detector: AnyDetector, prepared: Prepared, warmup_ms: float
) -> Iterator[tuple[np.ndarray, Track]]:
    """Each stretch outside the test part: the filter's input, and a track to hold its scores."""
    for span in prepared.extent.development:
        rows = slice(*np.searchsorted(prepared.times_s, span))
        spans = prepared.split.development & Intervals(*span)
        if len(spans):
            lfp = _followed(detector, prepared.rig_lfp[rows])
            blocked = WarmUp(warmup_ms, prepared.rate_hz).process(prepared.suspect[rows])
            times_s, events = prepared.times_s[rows], prepared.labels.events
            yield lfp, Track(np.empty(0), times_s, blocked, prepared.rate_hz, events, spans)


def _followed(detector: AnyDetector, lfp: np.ndarray) -> np.ndarray:
    if detector.follower is None:
        return lfp
    graph = Graph()
    model = graph.finish(detector.follower.to_onnx(graph, "lfp"), lfp.shape[1], "values")
    runner, starts = GraphRunner(model.SerializeToString()), range(0, len(lfp), BLOCK_SAMPLES)
    blocks = [runner.process(np.ascontiguousarray(lfp[i : i + BLOCK_SAMPLES])) for i in starts]
    return np.concatenate(blocks).reshape(lfp.shape)


def _band_power(sos: np.ndarray, lfp: np.ndarray) -> np.ndarray:
    power = np.zeros(len(lfp))
    for column in lfp.T:  # one at a time, to spare memory
        power += signal.sosfilt(sos, column) ** 2
    return power


def _trailing_rms(power: np.ndarray, n_taps: int) -> np.ndarray:
    mean = ndimage.uniform_filter1d(power, n_taps, mode="constant", origin=(n_taps - 1) // 2)
    return np.sqrt(np.maximum(mean, 0), dtype=np.float32)
