"""The default detector: a learned filter bank, whose amplitudes feed a small LSTM."""

import math
from collections.abc import Iterable
from typing import Annotated, Self

import numpy as np
import torch
from pydantic import Field
from scipy import signal

from swrnet.detectors.detector import Detector, DetectorSettings, Window
from swrnet.detectors.stages.filter_bank import N_SLOW, ChannelPool, QuadratureBank
from swrnet.detectors.stages.recurrent import LogOdds, Recurrent
from swrnet.detectors.stages.stage import Chain
from swrnet.errors import InputError
from swrnet.settings import Band, check_below_nyquist

MEAN_PER_MEDIAN = 2.2  # of squared Gaussian noise
DEAD_POWER = 1e-6
MIN_RISE = 0.1
SLOW_SCALE = 0.6


class FilterbankRnnSettings(DetectorSettings):
    """Lengths are in cycles of the band's centre, so they suit any band."""

    band_hz: Band = (100.0, 200.0)
    filters: Annotated[int, Field(ge=4, le=128)] = 12
    kernel_cycles: Annotated[float, Field(ge=1, le=50)] = 4.5
    width: Annotated[int, Field(ge=1, le=1024)] = 24


class FilterbankRnn(Detector[FilterbankRnnSettings]):
    """The score is the log-odds that the newest sample lies inside an event."""

    settings_type = FilterbankRnnSettings
    supervised = True

    def design(self) -> Chain:
        settings = self.settings
        check_below_nyquist(settings.band_hz[1], self.rate_hz, "model.band_hz")
        low, high = np.array(settings.band_hz) / self.rate_hz
        self.cycle_samples = cycle_samples = float(2 / (low + high))
        outside = np.minimum([0.25 * low, 0.6 * low, 1.45 * high, 2 * high], 0.45)
        n_inside = settings.filters - len(outside)
        centres = np.r_[outside, np.linspace(low, high, n_inside)]
        decays = cycle_samples * np.r_[0.8, 0.6, 0.25, 0.15, np.resize([0.35, 0.8], n_inside)]
        n_taps = math.ceil(settings.kernel_cycles * cycle_samples - 1e-6)
        return Chain(
            bank=QuadratureBank(centres, decays, n_taps, self.n_channels),
            pool=ChannelPool(settings.filters, self.n_channels),
            recurrent=Recurrent(
                "lstm", settings.filters + N_SLOW, settings.width, round(40 * cycle_samples)
            ),
            readout=LogOdds(settings.width),
        )

    def fit(self, windows: Iterable[Window]) -> None:
        """Weigh each channel by how far events stand out on it, so that an event's power is 1."""
        super().fit(windows)
        event_uv2, noise_uv2 = self._band_power(windows)
        live = noise_uv2 > DEAD_POWER * noise_uv2.max()
        if not live.any():
            raise InputError("Every channel that the detector sees is flat. Check data.channels.")
        noise_uv2 = np.where(live, noise_uv2, np.inf)
        weights = np.maximum(event_uv2 / noise_uv2 - 1, MIN_RISE) ** 2 / noise_uv2
        with torch.no_grad():
            self.pool.weights_per_uv2.copy_(torch.from_numpy(weights / (weights @ event_uv2)))
            self.pool.slow_per_uv.copy_(
                torch.from_numpy(SLOW_SCALE / np.sqrt(noise_uv2 * live.sum()))
            )

    def adapted(self, windows: Iterable[Window], n_channels: int, learn: bool) -> Self:
        """Only the pool is new. It starts from amplitudes alone, which have no polarity."""
        child = self.with_equal_channels(n_channels)
        child.fit(windows)
        return child

    def weigh_channels_alike(self, windows: Iterable[Window]) -> None:
        """After `fit`: add up the channels' power as the labellers do, at the same scale."""
        event_uv2, weights = self._band_power(windows)[0], self.pool.weights_per_uv2
        live = weights.numpy() > 0
        weights.copy_(torch.from_numpy(live / event_uv2[live].sum()))

    def with_equal_channels(self, n_channels: int) -> Self:
        """A copy that takes the mean power of any channels, and leaves out their signed waves."""
        child = type(self)(self.settings, self.rate_hz, n_channels).eval()
        shared = {k: v for k, v in self.stages.state_dict().items() if not k.startswith("pool.")}
        child.stages.load_state_dict(shared, strict=False)
        child.pool.weights_per_uv2[:] = self.pool.channel_weights().detach().sum() / n_channels
        return child

    def moved_to(self, band_hz: tuple[float, float]) -> Self:
        """The same weights at the rate where their band has this one's centre."""
        ratio = round(self.rate_hz * sum(band_hz) / sum(self.settings.band_hz)) / self.rate_hz
        settings = self.settings.changed(band_hz=[ratio * edge for edge in self.settings.band_hz])
        moved = type(self)(settings, float(round(ratio * self.rate_hz)), self.n_channels)
        moved.load_state_dict(self.state_dict())
        return moved

    def amplify(self, gain: float) -> None:
        self.pool.weights_per_uv2 *= gain**2
        self.pool.slow_per_uv *= gain

    @property
    def bank(self) -> QuadratureBank:
        return next(stage for stage in self.stages if isinstance(stage, QuadratureBank))

    @property
    def pool(self) -> ChannelPool:
        return next(stage for stage in self.stages if isinstance(stage, ChannelPool))

    def _band_power(self, windows: Iterable[Window]) -> tuple[np.ndarray, np.ndarray]:
        """By channel, inside events and outside them. Medians keep artefacts out of it."""
        sos = signal.butter(2, self.settings.band_hz, "bandpass", output="sos", fs=self.rate_hz)
        inside, outside = [], []
        for lfp, target, warmup in windows:
            power = signal.sosfilt(sos, (lfp - lfp[0]).numpy(), axis=0)[warmup:] ** 2
            in_event = target[warmup:].numpy() > 0
            inside.append(power[in_event])
            outside.append(power[~in_event][::37].copy())
        event_uv2, noise_uv2 = (np.median(np.concatenate(x), axis=0) for x in (inside, outside))
        return MEAN_PER_MEDIAN * event_uv2, MEAN_PER_MEDIAN * noise_uv2
