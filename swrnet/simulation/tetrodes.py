"""Seeded CA1 tetrodes in an awake animal, with known events. Each seed is another animal."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from scipy import signal

from swrnet.events.events import Events
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording
from swrnet.settings import Band, Positive, Settings, Share, check_below_nyquist
from swrnet.simulation import noise
from swrnet.simulation.scene import Scene


class TetrodeSimulator(Settings):
    """One channel for each tetrode. `broadband` is the share of a ripple's power that is noise."""

    config_group: ClassVar[str] = "data.simulator"

    seed: Annotated[int, Field(ge=0)] = 0
    duration_s: Annotated[float, Field(ge=5, le=86_400)] = 600.0
    rate_hz: Positive = 1500.0
    band_hz: Band = (130.0, 250.0)
    broadband: Share = 0.4
    n_tetrodes: Annotated[int, Field(ge=1, le=64)] = 6

    def simulate(self) -> tuple[Recording, Events]:
        """The recording, and every ripple put into it, however deep in the noise."""
        check_below_nyquist(self.band_hz[1], self.rate_hz, "data.simulator.band_hz")
        scene = _Tetrodes(self, np.random.default_rng(self.seed))
        scene.add_background()
        ripples = scene.add_sharp_wave_ripples(scene.add_laps())
        scene.add_spike_bursts()
        scene.add_chewing()
        scene.add_mains(float(scene.rng.choice([50, 60])))
        name = f"simulated awake animal {self.seed}"
        return Recording(scene.lfp, self.rate_hz, name=name, simulated=True), ripples


class _Tetrodes(Scene):
    """Tetrodes lie far apart, each at its own depth. `nearness` is 1 for one in the cell layer,
    which has the largest ripples and the most background too. Sharp waves reverse across the layer.
    """

    def __init__(self, settings: TetrodeSimulator, rng: np.random.Generator) -> None:
        super().__init__(settings.duration_s, settings.rate_hz, settings.n_tetrodes, rng)
        self.settings, n = settings, settings.n_tetrodes
        depths = rng.normal(0, rng.uniform(0.5, 1.5), n)
        depths[rng.integers(n)] *= 0.3  # whoever lowers them gets at least one close
        self.nearness = np.exp(-0.5 * depths**2)
        self.sharp_wave_uv = -130 * np.tanh(depths + 0.3) * rng.lognormal(0, 0.3, n)
        self.noise_uv = rng.lognormal(np.log(6), 0.25) * (1 + self.nearness)
        self.noise_uv *= rng.lognormal(0, 0.2, n)
        self.ripple_uv = rng.lognormal(np.log(2.3), 0.25) * self.noise_uv * (0.3 + self.nearness)
        self.place_in_band, self.spiking = rng.uniform(0.3, 0.6), rng.uniform(0.05, 0.35)

    def add_background(self) -> None:
        """Slow activity is largely shared. Each tetrode's fast activity also swells by itself."""
        rng, n = self.rng, self.n_channels
        slow = np.vstack([noise.power_law_filter(self.rate_hz, 6, 2), self._low_pass(1, 45)])
        slow_uv = 10 * self.noise_uv / self._rms(slow, (0, self.rate_hz / 2))
        self._add_noise(slow, noise.spatial_mixing(n, 2) * slow_uv, 0.15)
        fast = noise.power_law_filter(self.rate_hz, 40, rng.uniform(1.2, 3))
        fast = np.vstack([fast, self._low_pass(2, 400)])
        fast_uv = 0.7 * self.noise_uv / self._rms(fast, (150, 250))
        self._add_noise(fast, noise.spatial_mixing(n, rng.uniform(0.3, 2)) * fast_uv, 0.15)
        for tetrode, size_uv in enumerate(fast_uv):
            swell = np.exp(0.4 * self.nearness[tetrode] * self._wander(len(self.lfp), 0.05))
            noise.add_noise(self.lfp[:, tetrode, None], fast, np.array([[size_uv]]), swell, rng)

    def add_laps(self) -> Intervals:
        """The animal runs, with theta and gamma, and pauses for a reward. Returns the runs."""
        rng, n_laps = self.rng, int(self.duration_s / 8) + 1
        lengths_s = rng.uniform([4, 4], [rng.uniform(10, 30), 16], (n_laps, 2))
        edges_s = np.minimum(np.cumsum(lengths_s).reshape(-1, 2), self.duration_s)
        running = Intervals(*edges_s[np.diff(edges_s)[:, 0] > 1].T)
        for start_s, stop_s in running:
            n = self._samples(stop_s - start_s)
            phase = 2 * np.pi * np.cumsum(8 + 0.5 * self._wander(n, 0.5)) / self.rate_hz
            ramp = signal.windows.tukey(n, 0.2)
            self._add(start_s, 14 * ramp * np.sin(phase), self.noise_uv)
            gamma = self._band_noise(n, (50, 120)) * (1 + np.sin(phase)) / 2
            self._add(start_s, 1.8 * ramp * gamma, self.noise_uv)
        return running

    def add_sharp_wave_ripples(self, running: Intervals) -> Events:
        """In the pauses. Awake ripples are small and long, and often come in twos and threes."""
        rng, centres_s = self.rng, self._arrivals_s(per_s=self.rng.uniform(0.5, 1.6))
        centres_s = centres_s[~running.contains(centres_s)]
        followers_s = centres_s[rng.random(len(centres_s)) < 0.25]
        centres_s = np.sort(
            np.r_[centres_s, followers_s + rng.uniform(0.06, 0.15, len(followers_s))]
        )
        centres_s = centres_s[(centres_s > 0.3) & (centres_s < self.duration_s - 0.3)]
        sizes = rng.lognormal(0, 0.45, len(centres_s))
        widths_s = 0.016 * rng.lognormal(0, 0.4, len(centres_s))
        for centre_s, width_s, size in zip(centres_s, widths_s, sizes, strict=True):
            widths = np.arange(-4, 4, 1 / (width_s * self.rate_hz))
            wave = size**0.6 * rng.lognormal(0, 0.4) * np.exp(-0.5 * (widths / 1.3) ** 2)
            self._add(centre_s - 4 * width_s - rng.uniform(0, 0.012), wave, self.sharp_wave_uv)
            self._add_ripple(centre_s - 4 * width_s, widths, size)
        columns = {"amplitude_uv": sizes * self.ripple_uv.max()}
        return Events(centres_s - 2 * widths_s, centres_s + 2 * widths_s, columns)

    def add_spike_bursts(self) -> None:
        """A nearby cell's burst leaks into the LFP of one tetrode, and can pass for a ripple."""
        for start_s in self._arrivals_s(per_s=0.3 * self.n_channels):
            tetrode = np.arange(self.n_channels) == self.rng.integers(self.n_channels)
            spikes_ms = 3 + np.cumsum(self.rng.uniform(3.5, 8, self.rng.integers(1, 6)))
            times_ms = 1000 * np.arange(self._samples(0.05))[:, None] / self.rate_hz
            burst = -np.exp(-0.5 * ((times_ms - spikes_ms) / 0.8) ** 2).sum(axis=1)
            size = 4 * self.rng.lognormal(0, 0.4)
            self._add(start_s, size * burst, tetrode * self.nearness * self.noise_uv)

    def _add_ripple(self, start_s: float, widths: np.ndarray, size: float) -> None:
        """The tetrodes share its time and about its frequency, but not its phase or its shape."""
        rng, (low_hz, high_hz), share = self.rng, self.settings.band_hz, self.settings.broadband
        place = rng.normal(self.place_in_band, 0.15) - 0.07 * widths
        common = -0.5 * widths**2 + 0.25 * self._wander(len(widths), 0.012)
        shape, size_in_all = (self.n_channels, len(widths)), self.n_channels * len(widths)
        rough = self._band_noise(size_in_all, (0.7 * low_hz, 1.1 * high_hz))
        rough = np.sqrt(share / 2) * rough + self.spiking * self._spikes(size_in_all)
        own_place, own_size = self._wander(2 * size_in_all, 0.009).reshape(2, *shape)
        frequencies_hz = low_hz + (high_hz - low_hz) * np.clip(place + 0.16 * own_place, 0, 1)
        cycles = frequencies_hz.cumsum(axis=1) / self.rate_hz + rng.random((shape[0], 1))
        carriers = np.sqrt(1 - share) * np.sin(2 * np.pi * cycles) + rough.reshape(shape)
        envelopes = np.exp(common + 0.25 * own_size + rng.normal(0, 0.25, (shape[0], 1)))
        for ripple, profile in zip(envelopes * carriers, np.diag(self.ripple_uv), strict=True):
            self._add(start_s, size * ripple, profile)
