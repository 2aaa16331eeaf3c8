"""The generalised eigenvector detector (Fiers 2018, chapter 6)."""

from collections.abc import Iterable
from typing import Annotated, Self

import numpy as np
import torch
from pydantic import Field
from scipy import linalg, signal
from torch import Tensor

from swrnet.detectors.covariance import LaggedProducts
from swrnet.detectors.detector import Detector, DetectorSettings, Window
from swrnet.detectors.stages.fir import Fir, moving_average
from swrnet.detectors.stages.iir import Iir, offset_remover
from swrnet.detectors.stages.pointwise import Root, Square, Total
from swrnet.detectors.stages.stage import Chain
from swrnet.errors import InputError
from swrnet.settings import Band, Count, NonNegative, Positive, Share, check_below_nyquist

MAX_WEIGHTS = 4096
# Directions with less noise than this share of the most are a flat or duplicated channel's.
RANK_TOLERANCE = 1e-11


class GEVecSettings(DetectorSettings):
    """`parent_weight` is the share of the parent's covariances in fine-tuning."""

    delays: Annotated[int, Field(ge=0)] = 11
    stride: Count = 1
    shrinkage: Share = 0.0
    eigenvectors: Count = 1
    bands_hz: list[Band] = []
    smoothing_ms: NonNegative = 0.0
    highpass_hz: Positive = 2.0
    parent_weight: Share = 0.3


class GEVec(Detector[GEVecSettings]):
    """Linear filters over channels and delays with the most power in events for their power
    outside them. The score is the root of their summed power: for one filter, its magnitude.
    """

    settings_type = GEVecSettings
    supervised = True
    signal_covariance: Tensor
    noise_covariance: Tensor

    def design(self) -> Chain:
        settings = self.settings
        self.n_bands = max(1, len(settings.bands_hz))
        n_features = self.n_channels * self.n_bands
        size = (settings.delays + 1) * n_features
        if size > MAX_WEIGHTS:
            raise InputError(
                f"GEVec would have {size} weights, and the limit is {MAX_WEIGHTS}. Use fewer "
                "data.channels, or fewer model.delays with a larger model.stride."
            )
        for name in ("signal_covariance", "noise_covariance"):
            self.register_buffer(name, torch.zeros(size, size, dtype=torch.float64))
        shape = (min(settings.eigenvectors, size), settings.delays + 1, n_features)
        return Chain(
            front=self._front(),
            filters=Fir(np.zeros(shape), n_features, settings.stride),
            power=Square(),
            total=Total(),
            smoothing=moving_average(settings.smoothing_ms, self.rate_hz),
            amplitude=Root(),
        )

    def _front(self) -> Iir:
        if not self.settings.bands_hz:
            check_below_nyquist(self.settings.highpass_hz, self.rate_hz, "model.highpass_hz")
            return offset_remover(self.settings.highpass_hz, self.rate_hz, self.n_channels)
        bands_hz = self.settings.bands_hz
        check_below_nyquist(max(high for _, high in bands_hz), self.rate_hz, "model.bands_hz")
        bank = [
            signal.butter(2, band, "bandpass", output="sos", fs=self.rate_hz) for band in bands_hz
        ]
        return Iir(bank, self.n_channels)

    @property
    def weights(self) -> np.ndarray:
        """`(eigenvector, delay, feature)`; features are ordered by channel and then by band."""
        return self.stages.get_buffer("filters.kernels").numpy()

    def fit(self, windows: Iterable[Window]) -> None:
        super().fit(windows)
        self._solve(*self._covariances(windows))

    def adapted(self, windows: Iterable[Window], n_channels: int, learn: bool) -> Self:
        """Blend this animal's covariances with the parent's, brought to the same noise power."""
        child = type(self)(self.settings, self.rate_hz, n_channels)
        Detector.fit(child, windows)
        signal_now, noise_now = child._covariances(windows)
        signal_then, noise_then = self._covariances_for(n_channels)
        weight = self.settings.parent_weight if learn else 1.0
        gain = weight * np.trace(noise_now) / np.trace(noise_then)
        child._solve(
            gain * signal_then + (1 - weight) * signal_now,
            gain * noise_then + (1 - weight) * noise_now,
        )
        return child

    def _covariances_for(self, n_channels: int) -> list[np.ndarray]:
        """On another channel count only the time course carries over: that of the channel whose
        events stand out most, repeated for every new channel.
        """
        pair = [self.signal_covariance.numpy(), self.noise_covariance.numpy()]
        if n_channels == self.n_channels:
            return pair
        shape = (self.settings.delays + 1, self.n_channels, self.n_bands)
        rows = np.arange(np.prod(shape)).reshape(shape).swapaxes(0, 1).reshape(self.n_channels, -1)
        own = [[matrix[np.ix_(row, row)] for matrix in pair] for row in rows]
        best = max(own, key=lambda blocks: _eigenpairs(*blocks)[0].max(initial=0))
        blocks = [block.reshape(shape[0], shape[2], shape[0], shape[2]) for block in best]
        size = rows.shape[1] * n_channels
        together = (np.ones((n_channels, n_channels)) + np.eye(n_channels)) / 2
        return [
            np.einsum("ibjd,ce->icbjed", block, together).reshape(size, size) for block in blocks
        ]

    def _covariances(self, windows: Iterable[Window]) -> tuple[np.ndarray, np.ndarray]:
        bank, settings = self._front().bank, self.settings
        products = LaggedProducts(self.n_channels * self.n_bands, settings.delays, settings.stride)
        for lfp, target, warmup in windows:
            products.add(_features(lfp.numpy(), bank, warmup), target.numpy() > 0, warmup)
        if not products.n_inside or not products.n_outside:
            raise InputError(
                "GEVec needs samples both inside and outside events. Check the labels."
            )
        return products.covariances()

    def _solve(self, signal_covariance: np.ndarray, noise_covariance: np.ndarray) -> None:
        self.signal_covariance.copy_(torch.from_numpy(signal_covariance))
        self.noise_covariance.copy_(torch.from_numpy(noise_covariance))
        shrinkage, size = self.settings.shrinkage, len(noise_covariance)
        sphere = np.eye(size) * np.trace(noise_covariance) / size
        shrunk = (1 - shrinkage) * noise_covariance + shrinkage * sphere
        ratios, vectors = _eigenpairs(signal_covariance, shrunk)
        if len(ratios) == 0:
            raise InputError("Every channel that GEVec sees is flat. Choose other data.channels.")
        # Under Gaussian models, this weighting of the outputs' power is the likelihood ratio.
        evidence = np.maximum(1 - 1 / np.maximum(ratios, 1e-12), 1e-6)
        kept = (vectors * np.sqrt(evidence / evidence[0])).T[: len(self.weights)]
        self.weights[:] = 0
        self.weights[: len(kept)] = kept.reshape(-1, *self.weights.shape[1:])


def _features(lfp: np.ndarray, bank: list[np.ndarray], warmup: int) -> np.ndarray:
    """The front stage's output. SciPy is several times quicker, and keeps to NumPy's threads."""
    rows = np.ascontiguousarray(lfp.T)
    # What the front leaves of a constant is tiny, and would be given a huge weight.
    low, high = rows[:, warmup // 2 :].min(axis=1), rows[:, warmup // 2 :].max(axis=1)
    rows = rows * (high - low > 1e-5 * np.abs(high))[:, None]
    bands = [signal.sosfilt(sos, rows) for sos in bank]
    return np.asarray(bands[0] if len(bank) == 1 else np.hstack(bands).reshape(-1, len(lfp))).T


def _eigenpairs(signal: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Power ratios, falling, and filters with unit noise power, in the space that noise spans."""
    powers, axes = linalg.eigh(noise)
    live = powers > RANK_TOLERANCE * max(powers[-1], 1e-6)
    whitener = axes[:, live] / np.sqrt(powers[live])
    ratios, rotation = np.linalg.eigh(whitener.T @ signal @ whitener)
    return ratios[::-1], (whitener @ rotation)[:, ::-1]
