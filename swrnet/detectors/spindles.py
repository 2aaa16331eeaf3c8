"""Detectors of high-voltage spindles (Vigneron et al. 2015).

Both take the background's level as a median over the training part, which spindles and artefacts
hardly move. Neither uses labels.
"""

from collections.abc import Iterable
from typing import Annotated

import numpy as np
import torch
from pydantic import Field
from scipy import signal

from swrnet.detectors.detector import Detector, DetectorSettings, Window, settled_outputs
from swrnet.detectors.envelopes import inverse_level
from swrnet.detectors.filters import WindowMs, count_taps
from swrnet.detectors.stages.eigenvalues import EigenvalueTest, EigenvalueTracker
from swrnet.detectors.stages.fir import moving_average
from swrnet.detectors.stages.iir import PrimedIir
from swrnet.detectors.stages.pointwise import Ranked, Root, Scale, Square, Total
from swrnet.detectors.stages.spectral import (
    SpectralSubtraction,
    magnitudes,
    morlet_wavelets,
    quadrature_bank,
    sliding_dft,
)
from swrnet.detectors.stages.stage import Chain
from swrnet.errors import InputError
from swrnet.settings import Band, NonNegative, check_below_nyquist

MAX_TRACKED_CHANNELS = 32
# Smaller shares of the largest eigenvalue are a flat or duplicated channel's, and only rounding.
MIN_EIGENVALUE = 1e-2
LEVELS_PER_CYCLE = 2


def _leading(stages: Chain, count: int) -> Chain:
    return Chain(**{str(index): stage for index, stage in enumerate(list(stages)[:count])})


def _median_magnitudes(bank: Chain, windows: Iterable[Window], step: int) -> np.ndarray:
    pairs = [output[::step].copy() for output, _ in settled_outputs(bank, windows)]
    return np.asarray(np.median(magnitudes(torch.from_numpy(np.concatenate(pairs))), axis=0))


class SpindleSettings(DetectorSettings):
    band_hz: Band = (5.0, 13.0)

    def high_pass(self, rate_hz: float, n_channels: int) -> PrimedIir:
        """Slow waves and movement are very large, and would leak into short kernels."""
        check_below_nyquist(self.band_hz[1], rate_hz, "model.band_hz")
        sos = signal.butter(2, self.band_hz[0], "highpass", output="sos", fs=rate_hz)
        return PrimedIir([sos], n_channels)

    def level_step(self, rate_hz: float) -> int:
        return max(1, int(rate_hz / self.band_hz[1] / LEVELS_PER_CYCLE))


class EigenSettings(SpindleSettings):
    """`subtraction` and `floor` are the paper's λ and µ."""

    spectrum_ms: WindowMs = 250.0
    subtraction: NonNegative = 1.0
    floor: Annotated[float, Field(gt=0, le=1)] = 0.3
    window_ms: WindowMs = 500.0


class EigenDetector(Detector[EigenSettings]):
    """Spectral subtraction, then a test of whether the covariance's eigenvalues have risen."""

    settings_type = EigenSettings
    rearm = True
    # Where two eigenvalues cross, rounding decides when their vectors start to turn.
    unstable_share = 0.03

    def design(self) -> Chain:
        settings, n = self.settings, self.n_channels
        if n > MAX_TRACKED_CHANNELS:
            raise InputError(
                f"The eigenvalue detector takes up to {MAX_TRACKED_CHANNELS} channels, and was "
                f"given {n}. Name fewer in data.channels."
            )
        high_pass = settings.high_pass(self.rate_hz, n)
        n_spectrum = count_taps(settings.spectrum_ms, self.rate_hz, "model.spectrum_ms")
        self.n_window = count_taps(settings.window_ms, self.rate_hz, "model.window_ms")
        bins = sliding_dft(settings.band_hz, n_spectrum, self.rate_hz)
        return Chain(
            high_pass=high_pass,
            spectrum=quadrature_bank(bins, n),
            cleaned=SpectralSubtraction(n, len(bins), settings.subtraction, settings.floor),
            scale=Scale(n),
            eigenvalues=EigenvalueTracker(n, self.n_window),
            ranked=Ranked(0, n),
            test=EigenvalueTest(n, self.n_window),
        )

    def fit(self, windows: Iterable[Window]) -> None:
        super().fit(windows)
        step = self.settings.level_step(self.rate_hz)
        noise_uv = _median_magnitudes(_leading(self.stages, 2), windows, step)
        self._store("cleaned.noise", noise_uv)
        gain = inverse_level(noise_uv.reshape(self.n_channels, -1).mean(axis=1))
        self._store("scale.gain", gain)
        covariances = self._covariances(windows)
        usual = np.median(np.linalg.eigvalsh(covariances), axis=0)[::-1]
        self._store("test.usual", np.maximum(usual, max(MIN_EIGENVALUE * usual[0], 1e-9)))
        self._store("eigenvalues.first_vectors", np.linalg.eigh(covariances.mean(axis=0))[1])

    def _covariances(self, windows: Iterable[Window]) -> np.ndarray:
        """Of the cleaned signal, over consecutive stretches as long as the tracker's window."""
        found = []
        for cleaned, _ in settled_outputs(_leading(self.stages, 4), windows):
            for start in range(0, len(cleaned), self.n_window):
                rows = cleaned[start : start + self.n_window].astype(np.float64)
                found.append(rows.T @ rows / len(rows))
        return np.array(found)

    def _store(self, name: str, values: np.ndarray) -> None:
        self.stages.get_buffer(name).copy_(torch.from_numpy(values))


class WaveletSettings(SpindleSettings):
    """`cycles` is the Morlet wavelet's ω0: its Gaussian's SD is that many radians."""

    n_scales: Annotated[int, Field(ge=1, le=64)] = 5
    cycles: Annotated[float, Field(ge=1, le=20)] = 6.0
    smoothing_ms: WindowMs = 0.0


class WaveletDetector(Detector[WaveletSettings]):
    """The RMS of Morlet coefficients over the band and the channels, each in its background's."""

    settings_type = WaveletSettings
    rearm = True

    def design(self) -> Chain:
        settings = self.settings
        high_pass = settings.high_pass(self.rate_hz, self.n_channels)
        centres_hz = np.geomspace(*settings.band_hz, 2 * settings.n_scales + 1)[1::2]
        wavelets = morlet_wavelets(centres_hz, settings.cycles, self.rate_hz)
        return Chain(
            high_pass=high_pass,
            wavelets=quadrature_bank(wavelets, self.n_channels),
            scale=Scale(2 * settings.n_scales * self.n_channels),
            power=Square(),
            total=Total(),
            smoothing=moving_average(settings.smoothing_ms, self.rate_hz),
            amplitude=Root(),
        )

    def fit(self, windows: Iterable[Window]) -> None:
        super().fit(windows)
        step = self.settings.level_step(self.rate_hz)
        gain = inverse_level(_median_magnitudes(_leading(self.stages, 2), windows, step))
        gain = np.repeat(gain / np.sqrt(np.count_nonzero(gain)), 2)
        self.stages.get_buffer("scale.gain").copy_(torch.from_numpy(gain))
