"""What a short stretch of signal looks like inside the ripple band and beside it.

A ripple is several cycles in the band. A transient also fills the frequencies below or above the
band, or is over in a moment.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from swrnet.labelling.stretches import (
    BATCH_VALUES,
    CORE_CYCLES,
    analytic,
    middle,
    soft_band,
    spread_over,
)
from swrnet.labelling.traces import Traces
from swrnet.recordings.intervals import Intervals

# In cycles of the band's low edge, to either side. The guard beside a test part is wider.
REACH_CYCLES = 18
# In cycles of the band's centre, to either side.
BRIEF_CYCLES, ABRUPT_CYCLES, AROUND_CYCLES = 0.75, 0.4, 5
N_USUAL = 120
# The mean square of an envelope of noise, over the square of its median.
POWER_PER_MEDIAN = 1.44


class Shape(NamedTuple):
    """One value for each stretch. A rise is the envelope's peak over its usual level."""

    rise: np.ndarray  # in the band
    rise_below: np.ndarray
    rise_above: np.ndarray
    flatness: np.ndarray  # the spectrum's height above the band, over its height in the band
    brevity: np.ndarray  # the share of the energy in and around the band that lies in 1.5 cycles
    abruptness: np.ndarray  # the share of the energy above the band that lies in under a cycle
    jump: np.ndarray  # the largest step between two samples, over an ordinary one there


class Shapes:
    """Measures `traces`, against their usual levels in `baseline`."""

    def __init__(self, traces: Traces, band_hz: tuple[float, float], baseline: Intervals) -> None:
        self.traces, self.baseline = traces, baseline
        low_hz, high_hz = self.band_hz = band_hz
        self.length = fft.next_fast_len(int(2 * REACH_CYCLES * traces.rate_hz / low_hz), True)
        self.core = middle(self.length, CORE_CYCLES * traces.rate_hz / low_hz)
        # Ripples span about 100-250 Hz whatever the labeller's band, so the flanks keep clear.
        foot_hz = min(low_hz, max(100, low_hz / 1.5))
        top_hz = max(1.28 * high_hz, min(320, 0.33 * traces.rate_hz))
        bands_hz = [
            band_hz,
            (0.38 * foot_hz, 0.68 * foot_hz),
            (top_hz, 2 * top_hz),
            (0.7 * low_hz, 1.4 * high_hz),
        ]
        self.gains = np.array([soft_band(each, self.length, traces.rate_hz) for each in bands_hz])
        self._usual: dict[int, np.ndarray] = {}

    def measure(self, times_s: np.ndarray, columns: np.ndarray, levels: np.ndarray) -> Shape:
        """Each time on its own column. `levels` scale the usual levels to those at each time."""
        usual = np.array([self._usual_uv(column) for column in columns.tolist()]) * levels[:, None]
        size = 1 + BATCH_VALUES // self.length
        batches = [slice(first, first + size) for first in range(0, len(times_s), size)]
        shapes = [self._shape(self._stretches(times_s[b], columns[b]), usual[b]) for b in batches]
        return Shape(*np.concatenate(shapes, axis=1))

    def _shape(self, stretches: np.ndarray, usual_uv: np.ndarray) -> np.ndarray:
        steps = np.abs(np.diff(stretches[:, self.core]))
        rises = self._envelopes(stretches) / usual_uv[..., None]
        excess = rises**2 - POWER_PER_MEDIAN
        widths = np.maximum((self.gains**2).sum(axis=1), 1)
        density = np.maximum(excess[..., self.core].mean(axis=2), 0) * usual_uv**2 / widths
        return np.array(
            [
                *rises[:, :3, self.core].max(axis=2).T,
                np.sqrt(density[:, 2] / np.maximum(density[:, 0], 1e-20)),
                self._share_near_peak(excess[:, 3], BRIEF_CYCLES),
                self._share_near_peak(excess[:, 2], ABRUPT_CYCLES),
                steps.max(axis=1) / np.maximum(np.quantile(steps, 0.6, axis=1), 1e-6),
            ]
        )

    def _share_near_peak(self, energy: np.ndarray, reach_cycles: float) -> np.ndarray:
        peaks = self.core.start + energy[:, self.core].argmax(axis=1)
        cycles_per_sample = np.sqrt(np.prod(self.band_hz)) / self.traces.rate_hz
        away = np.abs(np.arange(self.length) - peaks[:, None]) * cycles_per_sample
        near, around = (energy.sum(axis=1, where=away <= x) for x in (reach_cycles, AROUND_CYCLES))
        return np.asarray(near / np.maximum(around, 1))

    def _usual_uv(self, column: int) -> np.ndarray:
        if column not in self._usual:
            times_s = spread_over(self.baseline, N_USUAL)
            envelopes = self._envelopes(self._stretches(times_s, np.full(len(times_s), column)))
            usual = np.median(envelopes[..., self.core], axis=(0, 2))
            # A flank that a filter has emptied holds only rounding errors.
            self._usual[column] = np.maximum(usual, 0.01 * usual[0] + 1e-9)
        return self._usual[column]

    def _stretches(self, times_s: np.ndarray, columns: np.ndarray) -> np.ndarray:
        lfp, rate_hz = self.traces.lfp, self.traces.rate_hz
        rows = np.rint(times_s * rate_hz).astype(int)[:, None] + np.arange(self.length)
        return np.asarray(lfp[np.clip(rows - self.length // 2, 0, len(lfp) - 1), columns[:, None]])

    def _envelopes(self, stretches: np.ndarray) -> np.ndarray:
        """As `(stretch, band, time)`."""
        return np.asarray(np.abs(analytic(stretches[:, None], self.gains)))
