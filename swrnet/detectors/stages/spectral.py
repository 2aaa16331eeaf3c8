"""Causal time-frequency stages: spectral subtraction and wavelets."""

import numpy as np
import torch
from torch import Tensor

from swrnet.detectors.stages.fir import Fir
from swrnet.detectors.stages.formula import Formula, RunStage

MORLET_REACH_SD = 3.0


def quadrature_bank(kernels: np.ndarray, n_channels: int) -> Fir:
    """Complex `(filter, tap)` kernels, as each one's real part followed by its imaginary part."""
    pairs = np.stack([kernels.real, kernels.imag], axis=1)
    return Fir(pairs.reshape(-1, kernels.shape[1], 1), n_channels)


def sliding_dft(band_hz: tuple[float, float], n_samples: int, rate_hz: float) -> np.ndarray:
    """Kernels of the bins nearest the band. Their real outputs add up to the newest sample."""
    first, last = np.clip(np.rint(np.array(band_hz) * n_samples / rate_hz), 1, (n_samples - 1) // 2)
    turns = np.outer(np.arange(first, last + 1), np.arange(n_samples)) / n_samples
    return np.asarray(2 / n_samples * np.exp(2j * np.pi * turns))


def morlet_wavelets(frequencies_hz: np.ndarray, cycles: float, rate_hz: float) -> np.ndarray:
    """Kernels with unit gain at their frequency and none at 0 Hz, each wholly in the past."""
    sd_s = cycles / (2 * np.pi * frequencies_hz[:, None])
    lags_s = np.arange(int(2 * MORLET_REACH_SD * sd_s.max() * rate_hz) + 1) / rate_hz
    distance = lags_s / sd_s - MORLET_REACH_SD
    bells = np.exp(-0.5 * distance**2) * (distance <= MORLET_REACH_SD)
    carriers = np.exp(2j * np.pi * frequencies_hz[:, None] * lags_s)
    kernels = bells * (carriers - np.average(carriers, axis=1, weights=bells, keepdims=True))
    return np.asarray(2 * kernels / np.abs((kernels * carriers.conj()).sum(axis=1, keepdims=True)))


def magnitudes(pairs: Tensor) -> Tensor:
    """Of the output of a quadrature bank."""
    power = pairs * pairs
    return (power[..., 0::2] + power[..., 1::2]).sqrt()


class SpectralSubtraction(Formula):
    """Shrinks each bin of a `quadrature_bank` by `strength` times its `noise` amplitude, to no less
    than `floor` times itself, and adds up each channel's bins (Vigneron et al. 2015, 1 to 3).
    """

    noise: Tensor

    def __init__(self, n_channels: int, n_bins: int, strength: float, floor: float) -> None:
        super().__init__()
        self.shape, self.strength, self.floor = (n_channels, n_bins), strength, floor
        self.register_buffer("noise", torch.zeros(n_channels * n_bins))

    def formula(self, x: Tensor, run: RunStage) -> Tensor:
        noise_share = self.strength * self.noise / magnitudes(x).clamp_min(1e-9)
        gain = (1.0 - noise_share).clamp_min(self.floor)
        return (gain * x[..., 0::2]).unflatten(-1, self.shape).sum(-1)
