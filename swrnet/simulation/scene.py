"""A ripple recording under construction, and what any kind of electrode picks up."""

import numpy as np
from scipy import signal

from swrnet.simulation import noise


class Scene:
    def __init__(
        self, duration_s: float, rate_hz: float, n_channels: int, rng: np.random.Generator
    ) -> None:
        self.duration_s, self.rate_hz, self.n_channels = duration_s, rate_hz, n_channels
        self.rng = rng
        self.lfp = np.zeros((round(duration_s * rate_hz), n_channels), np.float32)

    def add_chewing(self) -> None:
        """Trains of broadband muscle bursts, nearly equal on all channels."""
        for start_s in self._arrivals_s(per_s=1 / 90):
            n = self._samples(self.rng.uniform(1.5, 5))
            jaw = np.sin(2 * np.pi * self.rng.uniform(4.5, 7) * np.arange(n) / self.rate_hz)
            bursts = np.maximum(jaw, 0) ** 2 * self._band_noise(n, (70, 700))
            self._add(
                start_s,
                self.rng.uniform(50, 130) * bursts,
                self.rng.normal(1, 0.06, self.n_channels),
            )

    def add_mains(self, mains_hz: float) -> None:
        amplitude_uv, profile = self.rng.uniform(2, 14), self.rng.normal(1, 0.2, self.n_channels)
        for start in range(0, len(self.lfp), noise.BLOCK_SAMPLES):
            times_s = (start + np.arange(noise.BLOCK_SAMPLES)) / self.rate_hz
            phase = 2 * np.pi * mains_hz * times_s
            hum = amplitude_uv * (np.sin(phase) + 0.2 * np.sin(3 * phase))
            noise.add_source(self.lfp, start, hum, profile)

    def _add(self, start_s: float, waveform_uv: np.ndarray, profile: np.ndarray) -> None:
        noise.add_source(self.lfp, self._samples(start_s), waveform_uv, profile)

    def _add_noise(self, sos: np.ndarray, mixing_uv: np.ndarray, unsteadiness: float) -> None:
        level = np.exp(unsteadiness * self._wander(len(self.lfp), 0.25))
        noise.add_noise(self.lfp, sos, mixing_uv, level, self.rng)

    def _band_noise(self, n_samples: int, band_hz: tuple[float, float]) -> np.ndarray:
        edges_hz = np.minimum(band_hz, [0.3 * self.rate_hz, 0.45 * self.rate_hz])
        sos = signal.butter(2, edges_hz, "bandpass", output="sos", fs=self.rate_hz)
        shaped = signal.sosfilt(sos, self.rng.standard_normal(n_samples))
        return np.asarray(shaped / shaped.std())

    def _spikes(self, n_samples: int) -> np.ndarray:
        """What the LFP keeps of many cells firing at once. Its RMS differs around 1 each time."""
        return self.rng.lognormal(0, 0.3) * self._band_noise(n_samples, (220, 450))

    def _arrivals_s(self, per_s: float) -> np.ndarray:
        duration_s = self.duration_s
        return np.sort(self.rng.uniform(0, duration_s, self.rng.poisson(per_s * duration_s)))

    def _low_pass(self, order: int, edge_hz: float) -> np.ndarray:
        edge_hz = min(edge_hz, 0.45 * self.rate_hz)
        return np.asarray(signal.butter(order, edge_hz, output="sos", fs=self.rate_hz))

    def _rms(self, sos: np.ndarray, band_hz: tuple[float, float]) -> float:
        return noise.band_rms(sos, self.rate_hz, band_hz)

    def _wander(self, n_samples: int, period_s: float) -> np.ndarray:
        return noise.wander(n_samples, period_s * self.rate_hz, self.rng)

    def _samples(self, time_s: float) -> int:
        return round(time_s * self.rate_hz)
