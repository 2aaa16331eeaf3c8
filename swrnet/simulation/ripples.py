"""A seeded CA1 probe recording with known events. Each seed is another animal."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field
from scipy import signal

from swrnet.events.events import Events
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording
from swrnet.settings import Band, Positive, Settings, Share, check_below_nyquist
from swrnet.simulation import noise
from swrnet.simulation.scene import Scene

N_CHANNELS = 16
# The median of a Rayleigh envelope, over the RMS of its noise.
MEDIAN_ENVELOPE_PER_RMS = 1.18


class RippleSimulator(Settings):
    """`broadband` is the share of each ripple's power that is noise, reaching beyond the band.
    `ripple_uv` is their median amplitude, and `spiking` the RMS of the cells' firing over that.
    The background's power falls as 1 / f**`noise_exponent`, by default the animal's own.
    """

    config_group: ClassVar[str] = "data.simulator"

    seed: Annotated[int, Field(ge=0)] = 0
    duration_s: Annotated[float, Field(ge=5, le=86_400)] = 600.0
    rate_hz: Positive = 1000.0
    band_hz: Band = (100.0, 200.0)
    broadband: Share = 0.0
    ripple_uv: Positive = 142.0
    spiking: Share = 0.0
    noise_exponent: Annotated[float, Field(gt=0, le=4)] | None = None

    def simulate(self) -> tuple[Recording, Events]:
        """The recording, and every ripple put into it, however deep in the noise."""
        check_below_nyquist(self.band_hz[1], self.rate_hz, "data.simulator.band_hz")
        rng = np.random.default_rng(self.seed)
        scene = _Probe(self, Animal.draw(rng), rng)
        scene.add_background()
        running = scene.add_theta()
        ripples = scene.add_sharp_wave_ripples(running)
        scene.add_chewing()
        scene.add_mains(scene.animal.mains_hz)
        name = f"simulated animal {self.seed}"
        return Recording(
            scene.lfp, self.rate_hz, scene.animal.gain, name=name, simulated=True
        ), ripples


@dataclass(frozen=True)
class Animal:
    """Channel 0 is the shallowest, and the stratum radiatum lies below the cell layer."""

    cell_layer_channel: float
    gain: float
    place_in_band: float
    noise_exponent: float
    band_noise_uv: float
    mains_hz: float

    @classmethod
    def draw(cls, rng: np.random.Generator) -> Self:
        return cls(
            cell_layer_channel=rng.uniform(2.5, 7.5),
            gain=rng.lognormal(0, 0.12),
            place_in_band=rng.uniform(0.3, 0.7),
            noise_exponent=rng.uniform(1.2, 2.0),
            band_noise_uv=16 * rng.lognormal(0, 0.08) / MEDIAN_ENVELOPE_PER_RMS,
            mains_hz=float(rng.choice([50, 60])),
        )

    def layer(self, depth_channels: float, width_channels: float) -> np.ndarray:
        """A bell of channel weights, centred `depth_channels` below the cell layer."""
        distance = np.arange(N_CHANNELS) - self.cell_layer_channel - depth_channels
        return np.exp(-0.5 * (distance / width_channels) ** 2)


class _Probe(Scene):
    def __init__(self, settings: RippleSimulator, animal: Animal, rng: np.random.Generator) -> None:
        super().__init__(settings.duration_s, settings.rate_hz, N_CHANNELS, rng)
        self.settings, self.animal = settings, animal

    def add_background(self) -> None:
        """Slow activity that the whole probe shares, and faster activity that is more local."""
        slow = np.vstack([noise.power_law_filter(self.rate_hz, 4, 2), self._low_pass(1, 35)])
        slow_uv = (125 + 135 * self.animal.layer(7, 3.5)) / self._rms(slow, (0, self.rate_hz / 2))
        self._add_noise(slow, noise.spatial_mixing(N_CHANNELS, 12) * slow_uv, 0.15)
        exponent = self.settings.noise_exponent or self.animal.noise_exponent
        fast = noise.power_law_filter(self.rate_hz, 12, exponent)
        fast = np.vstack([fast, self._low_pass(2, 380)])
        fast_uv = self.animal.band_noise_uv / self._rms(fast, (100, 200))
        self._add_noise(fast, noise.spatial_mixing(N_CHANNELS, 4) * fast_uv, 0.2)

    def add_theta(self) -> Intervals:
        """Theta, with gamma riding on it, while the animal runs. Returns those periods."""
        starts_s = self._arrivals_s(per_s=1 / 60)
        running = Intervals(starts_s, starts_s + self.rng.uniform(4, 16, len(starts_s))).merged()
        for start_s, stop_s in running:
            n = self._samples(stop_s - start_s)
            phase = 2 * np.pi * np.cumsum(7.5 + 0.5 * self._wander(n, 0.5)) / self.rate_hz
            ramp = signal.windows.tukey(n, 0.2)
            profile = self.animal.layer(9, 3.5) - 0.4 * self.animal.layer(-2, 3)
            self._add(start_s, 380 * ramp * np.sin(phase), profile)
            gamma = self._band_noise(n, (50, 120)) * (1 + np.sin(phase)) / 2
            self._add(start_s, 35 * ramp * gamma, self.animal.layer(4, 5))
        return running

    def add_sharp_wave_ripples(self, running: Intervals) -> Events:
        """Ripples of every size, some in bursts; one sharp wave in five has no ripple."""
        centres_s = self._arrivals_s(per_s=1.5)
        centres_s = followers_s = centres_s[~running.contains(centres_s)]
        for _ in range(3):
            followers_s = followers_s[self.rng.random(len(followers_s)) < 0.22]
            followers_s = followers_s + self.rng.uniform(0.08, 0.17, len(followers_s))
            centres_s = np.r_[centres_s, followers_s]
        rows = []
        for centre_s in centres_s[(centres_s > 0.2) & (centres_s < self.settings.duration_s - 0.2)]:
            size = self.rng.lognormal(0, 0.55)
            width_s = 0.0112 * self.rng.lognormal(0, 0.4)
            self._add_sharp_wave(centre_s - self.rng.uniform(-0.003, 0.014), width_s, size)
            if self.rng.random() < 0.8:
                amplitude_uv = self.settings.ripple_uv * size
                frequency_hz = self._add_ripple(centre_s, width_s, amplitude_uv)
                rows.append(
                    (centre_s - 2 * width_s, centre_s + 2 * width_s, amplitude_uv, frequency_hz)
                )
        start_s, stop_s, amplitudes_uv, frequencies_hz = np.reshape(rows, (-1, 4)).T
        columns = {"amplitude_uv": amplitudes_uv * self.animal.gain, "frequency_hz": frequencies_hz}
        return Events(start_s, stop_s, columns)

    def _add_sharp_wave(self, centre_s: float, width_s: float, size: float) -> None:
        widths = np.arange(-4, 12, 1 / (1.4 * width_s * self.rate_hz))
        wave = np.exp(-0.5 * widths**2) - 0.2 * np.exp(-0.5 * ((widths - 4.5) / 2.2) ** 2)
        profile = 0.3 * self.animal.layer(-1.5, 2) - self.animal.layer(self.rng.normal(5, 0.4), 2.3)
        amplitude_uv = 620 * size**0.6 * self.rng.lognormal(0, 0.3)
        self._add(centre_s - 4 * 1.4 * width_s, amplitude_uv * wave, profile)

    def _add_ripple(self, centre_s: float, width_s: float, amplitude_uv: float) -> float:
        """A burst that slows as it goes, uneven in size and phase. Returns its frequency."""
        low_hz, high_hz = self.settings.band_hz
        widths = np.arange(-4, 4, 1 / (width_s * self.rate_hz))
        place = np.clip(self.rng.normal(self.animal.place_in_band, 0.18), 0.08, 0.92)
        drift = 0.16 * self._wander(len(widths), 0.009) - 0.07 * widths
        frequencies_hz = low_hz + (high_hz - low_hz) * np.clip(place + drift, 0, 1)
        phase = 2 * np.pi * (np.cumsum(frequencies_hz) / self.rate_hz + self.rng.random())
        envelope = np.exp(-0.5 * widths**2 + 0.38 * self._wander(len(widths), 0.009))
        profile = self.animal.layer(self.rng.normal(0, 0.3), 1.8) - 0.15 * self.animal.layer(
            4.5, 1.5
        )
        carrier, share = np.sin(phase), self.settings.broadband
        if share:
            edges_hz = (low_hz * self.rng.uniform(0.3, 0.9), high_hz * self.rng.uniform(0.6, 1.3))
            rough = self._band_noise(len(widths), edges_hz)
            carrier = np.sqrt(1 - share) * carrier + np.sqrt(share) * rough
        if self.settings.spiking:
            carrier = carrier + self.settings.spiking * self._spikes(len(widths))
        self._add(centre_s - 4 * width_s, amplitude_uv * envelope * carrier, profile)
        return float(low_hz + (high_hz - low_hz) * place)
