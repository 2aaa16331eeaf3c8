"""The background level of the events' band: the median of its RMS over short windows."""

import numpy as np
from scipy import signal

WINDOW_S = 0.02
# For slow bands, such as that of spindles, a window holds at least this many cycles.
MIN_CYCLES = 3


class BandRms:
    """Causal and stateful. It gives one row for each whole window that has no blocked sample."""

    def __init__(self, band_hz: tuple[float, float], rate_hz: float, n_channels: int) -> None:
        edges_hz = [min(band_hz[0], 0.4 * rate_hz), min(band_hz[1], 0.45 * rate_hz)]
        self._sos = signal.butter(4, edges_hz, "bandpass", fs=rate_hz, output="sos")
        self._state = np.zeros((len(self._sos), 2, n_channels))
        self._length = round(max(WINDOW_S, MIN_CYCLES / band_hz[0]) * rate_hz)
        self.window_s = self._length / rate_hz
        self._rest = np.zeros((0, n_channels))

    def process(self, lfp: np.ndarray, blocked: np.ndarray) -> np.ndarray:
        band, self._state = signal.sosfilt(self._sos, lfp, axis=0, zi=self._state)
        band[blocked] = np.nan
        power = np.concatenate([self._rest, band**2])
        n_whole = len(power) // self._length * self._length
        self._rest = power[n_whole:]
        means = power[:n_whole].reshape(-1, self._length, power.shape[1]).mean(axis=1)
        return np.asarray(np.sqrt(means[~np.isnan(means[:, 0])]))
