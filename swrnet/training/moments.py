"""Where training windows are drawn: mostly where the decision is hard."""

import numpy as np
from scipy import signal

from swrnet.data.prepared import Prepared
from swrnet.recordings.intervals import Intervals, true_runs

# Events; near-misses and rejected events; smaller peaks; anywhere.
SHARES = (0.33, 0.3, 0.25, 0.12)
NEAR_MISSES_PER_EVENT = 3
SMALL_PEAKS_PER_EVENT = 20


class Moments:
    """Samples within `spans`. `height` is the labeller's envelope, by sample."""

    def __init__(
        self, prepared: Prepared, spans: Intervals, height: np.ndarray, event_samples: float
    ) -> None:
        usable = spans.mask(prepared.rate_hz, len(height))
        in_event = prepared.labels.events.mask(prepared.rate_hz, len(height))
        self.usual_height = float(np.median(height[usable]))
        starts, stops = true_runs(in_event & usable)
        middles = (starts + stops) // 2
        # A long event's start would otherwise never be in a window.
        self.events = np.r_[np.minimum(starts + event_samples // 2, middles), middles].astype(int)
        peaks = signal.find_peaks(height * usable, distance=max(1, event_samples))[0]
        peaks = peaks[~in_event[peaks]]
        peaks = peaks[np.argsort(-height[peaks], kind="stable")]
        rejected = prepared.labels.rejected
        rejected_s = ((rejected.start_s + rejected.stop_s) / 2)[spans.covers(rejected)]
        near_misses = peaks[: NEAR_MISSES_PER_EVENT * len(starts)]
        groups = [
            self.events,
            np.r_[near_misses, (rejected_s * prepared.rate_hz).repeat(2)],
            peaks[: SMALL_PEAKS_PER_EVENT * len(starts)],
            np.flatnonzero(usable)[:: max(1, round(event_samples))],
        ]
        sizes = [len(group) for group in groups]
        self._samples = np.concatenate(groups).astype(int)
        self._cumulative = np.cumsum(np.repeat(SHARES / np.maximum(sizes, 1), sizes))

    def draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        places = rng.random(n) * self._cumulative[-1]
        return np.asarray(self._samples[np.searchsorted(self._cumulative, places)])
