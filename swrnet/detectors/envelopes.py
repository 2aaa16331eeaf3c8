"""Detectors that set the band's envelope against its noise (Sethi and Kemere 2014; Jadhav et al.
2012). They measure each channel's noise on the training part, and use no labels.
"""

import logging
from collections.abc import Callable, Iterable
from typing import Annotated, TypeVar

import numpy as np
import torch
from pydantic import Field

from swrnet.detectors.detector import Detector, Window, settled_outputs
from swrnet.detectors.filters import BandSettings, WindowMs
from swrnet.detectors.stages.envelopes import CappedSum, EnvelopeInDeviations, TwoSampleEnvelope
from swrnet.detectors.stages.fir import moving_average
from swrnet.detectors.stages.iir import PrimedIir
from swrnet.detectors.stages.pointwise import Largest, Ranked, Rectify, Root, Scale, Square
from swrnet.detectors.stages.stage import Chain, Stage
from swrnet.errors import InputError
from swrnet.settings import Count, Positive

log = logging.getLogger(__name__)

SettingsType = TypeVar("SettingsType", bound=BandSettings)
# A channel with less in the band than this is flat, and is given no weight.
FLAT_UV = 1e-6
FLAT_SHARE = 1e-4


def inverse_level(level_uv: np.ndarray) -> np.ndarray:
    """Gains that bring each live feature to a level of 1, and a flat one to 0."""
    live = level_uv > max(FLAT_SHARE * level_uv.max(), FLAT_UV)
    if not live.any():
        raise InputError(
            "Every channel that the detector sees is flat. Choose other data.channels."
        )
    return np.asarray(np.divide(1, level_uv, out=np.zeros_like(level_uv), where=live))


class InNoiseUnits(Detector[SettingsType]):
    """Starts with the band-passed signal, over its SD unless a subclass fits otherwise."""

    in_deviations = True

    def chain(self, **stages: Stage | None) -> Chain:
        band = self.settings.band_filter(self.rate_hz, self.n_channels, PrimedIir)
        return Chain(band=band, scale=Scale(self.n_channels), **stages)

    def fit(self, windows: Iterable[Window]) -> None:
        super().fit(windows)
        self.store("scale.gain", inverse_level(np.sqrt(self.band_mean(windows, np.square))))

    def band_mean(
        self, windows: Iterable[Window], of: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """By channel, the mean of a function of the band-passed signal."""
        total, count = np.zeros(self.n_channels), 0
        for band, _ in settled_outputs(next(iter(self.stages)), windows):
            total, count = total + of(band).sum(axis=0, dtype=np.float64), count + len(band)
        return total / count

    def store(self, name: str, values: np.ndarray) -> None:
        self.stages.get_buffer(name).copy_(torch.from_numpy(values))


class PowerWindowSettings(BandSettings):
    window_ms: WindowMs = 4.0


class PowerWindow(InNoiseUnits[PowerWindowSettings]):
    """PWT: the RMS over a short window, in SDs of the band; of several channels, the largest."""

    settings_type = PowerWindowSettings

    def design(self) -> Chain:
        window = moving_average(self.settings.window_ms, self.rate_hz, self.n_channels)
        return self.chain(power=Square(), smoothing=window, channels=Largest(), amplitude=Root())


class EnvelopeFilter(InNoiseUnits[BandSettings]):
    """EDF: the envelope from two samples, taken to oscillate at the band's low edge."""

    settings_type = BandSettings

    def design(self) -> Chain:
        envelope = TwoSampleEnvelope(self.settings.band_hz[0], self.rate_hz, self.n_channels)
        return self.chain(envelope=envelope, channels=Largest())


class CusumSettings(BandSettings):
    """`k` and `m` are in SDs of the band: where a sample starts to count, and a ripple's level."""

    k: Annotated[float, Field(gt=1, le=100)] = 2.0
    m: Positive | None = None
    memory_ms: Annotated[WindowMs, Field(gt=0)] = 100.0


class Cusum(InNoiseUnits[CusumSettings]):
    """The running sum of each squared z-score less k². It is capped at what silence would drain in
    `memory_ms`, or one large ripple would hide the next few.
    """

    settings_type = CusumSettings
    in_deviations = False
    rearm = True

    def design(self) -> Chain:
        drift, n_samples = self.settings.k**2, self.settings.memory_ms * self.rate_hz / 1000
        total = CappedSum(self.n_channels, drift, drift * n_samples, round(n_samples))
        return self.chain(power=Square(), total=total, channels=Largest())

    def suggested_threshold(self) -> float:
        """Equation 10: what half a cycle of the fastest ripple adds up to."""
        k, m = self.settings.k, self.settings.m or self.settings.k + 1
        return self.rate_hz / (2 * self.settings.band_hz[1]) * (m**2 - k**2)


class AdaptiveGainSettings(BandSettings):
    """With a `memory_s` of 0, the mean and deviation stay as they were fitted."""

    memory_s: Annotated[float, Field(ge=0, le=600)] = 0.0
    agreement: Count = 1


class AdaptiveGain(InNoiseUnits[AdaptiveGainSettings]):
    """HBT and Jadhav's detector: the adaptive-gain envelope, in deviations above the rectified
    signal's mean. The score is the level that `agreement` channels reach at once.
    """

    settings_type = AdaptiveGainSettings

    def design(self) -> Chain:
        memory_samples = self.settings.memory_s * self.rate_hz
        if 0 < memory_samples < 10:
            raise InputError("model.memory_s is under 10 samples. Raise it, or set it to 0.")
        rank = min(self.settings.agreement, self.n_channels)
        return self.chain(
            rectified=Rectify(),
            deviations=EnvelopeInDeviations(self.n_channels, memory_samples),
            channels=Ranked(rank - 1, rank) if rank > 1 else Largest(),
        )

    def fit(self, windows: Iterable[Window]) -> None:
        Detector.fit(self, windows)  # the scale here is the mean, not the SD
        mean_uv = self.band_mean(windows, np.abs)
        deviation_uv = self.band_mean(windows, lambda band: np.abs(np.abs(band) - mean_uv))
        gain = inverse_level(mean_uv)
        self.store("scale.gain", gain)
        self.store("deviations.mean", mean_uv * gain)
        self.store("deviations.deviation", deviation_uv * gain)
        if self.settings.agreement > self.n_channels:
            log.warning(
                "model.agreement=%d is lowered to %d, the number of data.channels.",
                self.settings.agreement,
                self.n_channels,
            )
