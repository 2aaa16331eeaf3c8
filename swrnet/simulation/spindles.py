"""Seeded cortical field potentials with high-voltage spindles. Each seed is another animal."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy import signal

from swrnet.events.events import Events
from swrnet.recordings.recording import Recording
from swrnet.settings import Band, NonNegative, Positive, Settings, check_below_nyquist
from swrnet.simulation import noise

BAND_NOISE_UV = 35.0
DURATION_S = (1.0, 4.0)


class SpindleSimulator(Settings):
    """`snr_db` is a median spindle's power over the background's, within `band_hz`, on a channel
    of median strength. A `white` background is Vigneron et al.'s model: steady, independent
    between channels, and without theta.
    """

    config_group: ClassVar[str] = "data.simulator"

    seed: Annotated[int, Field(ge=0)] = 0
    duration_s: Annotated[float, Field(ge=10, le=86_400)] = 600.0
    rate_hz: Positive = 250.0
    band_hz: Band = (5.0, 13.0)
    n_channels: Annotated[int, Field(ge=1, le=64)] = 8
    snr_db: Annotated[float, Field(ge=-60, le=60)] = 12.0
    background: Literal["cortex", "white"] = "cortex"
    artefacts_per_minute: Annotated[NonNegative, Field(le=600)] = 3.0

    def simulate(self) -> tuple[Recording, Events]:
        """The recording, and every spindle put into it."""
        check_below_nyquist(self.band_hz[1], self.rate_hz, "data.simulator.band_hz")
        scene = _Scene(self)
        if self.background == "white":
            scene.add_white_noise()
        else:
            scene.add_background()
            scene.add_theta()
        spindles = scene.add_spindles()
        scene.add_movements()
        name = f"simulated animal {self.seed} with spindles"
        return Recording(scene.lfp, self.rate_hz, name=name, simulated=True), spindles


class _Scene:
    def __init__(self, settings: SpindleSimulator) -> None:
        self.settings, self.rate_hz = settings, settings.rate_hz
        self.n_channels, self.rng = settings.n_channels, np.random.default_rng(settings.seed)
        self.lfp = np.zeros((self._samples(settings.duration_s), self.n_channels), np.float32)

    def add_white_noise(self) -> None:
        sd_uv = BAND_NOISE_UV * np.sqrt(self.rate_hz / 2 / np.ptp(self.settings.band_hz))
        self.lfp += sd_uv * self.rng.standard_normal(self.lfp.shape, dtype=np.float32)

    def add_background(self) -> None:
        """1/f activity that neighbours share, and whose level drifts over seconds."""
        sos = noise.power_law_filter(self.rate_hz, 1.5, self.rng.uniform(1.3, 1.9))
        gain_uv = BAND_NOISE_UV / noise.band_rms(sos, self.rate_hz, self.settings.band_hz)
        mixing_uv = gain_uv * noise.spatial_mixing(self.n_channels, 2)
        level = np.exp(0.2 * self._wander(len(self.lfp), 3))
        noise.add_noise(self.lfp, sos, mixing_uv, level, self.rng)

    def add_theta(self) -> None:
        """Hippocampal theta from afar: in the spindles' band, but weaker and without spikes."""
        profile = self.rng.normal(1, 0.2, self.n_channels)
        for start_s in self._arrivals_s(per_minute=1):
            n = self._samples(self.rng.uniform(3, 12))
            phase = 2 * np.pi * np.cumsum(7.5 + 0.5 * self._wander(n, 0.5)) / self.rate_hz
            wave = signal.windows.tukey(n, 0.3) * np.sin(phase)
            self._add(start_s, self.rng.uniform(25, 60) * wave, profile)

    def add_spindles(self) -> Events:
        """Bursts that reach each channel with its own strength, sign and delay."""
        strengths = self.rng.lognormal(0, 0.35, self.n_channels)
        profile = strengths / np.median(strengths) * self.rng.choice([1, 1, 1, -1], len(strengths))
        delays_s = self.rng.uniform(0, 0.02, self.n_channels)
        place, rows = self.rng.uniform(0.2, 0.55), []
        start_s = 3 + self.rng.exponential(8)
        while start_s + DURATION_S[1] + 1 < self.settings.duration_s:
            duration_s = self.rng.uniform(*DURATION_S)
            frequency_hz = self._frequency_hz(place + self.rng.normal(0, 0.08))
            rms_uv = BAND_NOISE_UV * 10 ** (self.settings.snr_db / 20) * self.rng.lognormal(0, 0.25)
            wave = rms_uv * self._spike_and_wave(duration_s, frequency_hz)
            weights = np.diag(profile * self.rng.lognormal(0, 0.15, self.n_channels))
            for delay_s, only_one in zip(delays_s - delays_s.min(), weights, strict=True):
                self._add(start_s + delay_s, wave, only_one)
            rows.append((start_s, start_s + duration_s, np.abs(wave).max(), frequency_hz))
            start_s += duration_s + 1.5 + self.rng.exponential(8)
        starts_s, stops_s, amplitudes_uv, frequencies_hz = np.reshape(rows, (-1, 4)).T
        columns = {"amplitude_uv": amplitudes_uv, "frequency_hz": frequencies_hz}
        return Events(starts_s, stops_s, columns)

    def add_movements(self) -> None:
        """Jolts of the cable, as large as spindles or larger, with a burst of muscle noise."""
        for start_s in self._arrivals_s(self.settings.artefacts_per_minute):
            times_s = np.arange(self._samples(1.5)) / self.rate_hz
            decay = np.exp(-times_s / self.rng.uniform(0.05, 0.25))
            swing = np.sin(2 * np.pi * self.rng.uniform(1, 5) * times_s)
            jolt = decay * (swing + 0.1 * self.rng.standard_normal(len(times_s)))
            size_uv = 900 * self.rng.lognormal(0, 0.5) * self.rng.choice([-1, 1])
            self._add(start_s, size_uv * jolt, self.rng.normal(1, 0.3, self.n_channels))

    def _spike_and_wave(self, duration_s: float, frequency_hz: float) -> np.ndarray:
        """A sharp trough and a slow wave each cycle, waxing and slowing. Its fundamental has an
        RMS of about 1.
        """
        n = self._samples(duration_s)
        times_s = np.arange(n) / self.rate_hz
        drift = 0.03 * self._wander(n, 0.3) - 0.08 * (times_s / duration_s - 0.5)
        phase = (
            2 * np.pi * (np.cumsum(frequency_hz * (1 + drift)) / self.rate_hz + self.rng.random())
        )
        harmonics = np.arange(1, max(2, min(7, int(0.45 * self.rate_hz / frequency_hz))))
        shape = -np.cos(np.outer(phase, harmonics) + 0.3 * (harmonics - 1)) @ 0.55 ** (
            harmonics - 1
        )
        waxing = times_s / self.rng.uniform(0.1, 0.3)
        waning = (duration_s - times_s) / self.rng.uniform(0.15, 0.4)
        envelope = np.minimum(1, np.minimum(waxing, waning)) * np.exp(0.15 * self._wander(n, 0.4))
        return np.asarray(np.sqrt(2) * envelope * shape)

    def _frequency_hz(self, place_in_band: float) -> float:
        return float(np.interp(np.clip(place_in_band, 0.08, 0.92), [0, 1], self.settings.band_hz))

    def _add(self, start_s: float, waveform_uv: np.ndarray, profile: np.ndarray) -> None:
        noise.add_source(self.lfp, self._samples(start_s), waveform_uv, profile)

    def _arrivals_s(self, per_minute: float) -> np.ndarray:
        duration_s = self.settings.duration_s
        return self.rng.uniform(0, duration_s, self.rng.poisson(per_minute * duration_s / 60))

    def _wander(self, n_samples: int, period_s: float) -> np.ndarray:
        return noise.wander(n_samples, period_s * self.rate_hz, self.rng)

    def _samples(self, time_s: float) -> int:
        return round(time_s * self.rate_hz)
