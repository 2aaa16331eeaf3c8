"""The default detector: a learned filter bank, whose amplitudes feed a small LSTM."""

from collections.abc import Iterable
from typing import Annotated, Self

import numpy as np
import torch
from pydantic import Field
from scipy import ndimage, signal

from swrnet.detectors.detector import Detector, DetectorSettings, Window, settled_outputs
from swrnet.detectors.stages.filter_bank import PooledAmplitude, QuadratureBank
from swrnet.detectors.stages.pointwise import Readout
from swrnet.detectors.stages.recurrent import Recurrent
from swrnet.detectors.stages.stage import Chain
from swrnet.errors import InputError
from swrnet.settings import Band, check_below_nyquist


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
        cycle_samples = 2 / (low + high)
        outside = np.minimum([0.25 * low, 0.6 * low, 1.45 * high, 2 * high], 0.45)
        n_inside = settings.filters - len(outside)
        centres = np.r_[outside, np.linspace(low, high, n_inside)]
        decays = cycle_samples * np.r_[0.8, 0.6, 0.25, 0.15, np.resize([0.35, 0.8], n_inside)]
        n_taps = round(settings.kernel_cycles * cycle_samples)
        return Chain(
            bank=QuadratureBank(centres, decays, n_taps, self.n_channels),
            amplitude=PooledAmplitude(settings.filters, self.n_channels),
            recurrent=Recurrent("lstm", settings.filters, settings.width, round(7 * cycle_samples)),
            readout=Readout(settings.width),
        )

    def fit(self, windows: Iterable[Window]) -> None:
        sos = signal.butter(2, self.settings.band_hz, "bandpass", output="sos", fs=self.rate_hz)
        inside, outside = [], []
        for lfp, target, warmup in windows:
            power = signal.sosfilt(sos, (lfp - lfp[0]).numpy(), axis=0)[warmup:] ** 2
            inside.append(power[target[warmup:].numpy() > 0])
            outside.append(power[target[warmup:].numpy() == 0][::7])
        event, noise = np.concatenate(inside).mean(0), np.concatenate(outside).mean(0)
        weights = np.maximum(event / np.maximum(noise, 1e-9) - 1, 0) ** 2 / np.maximum(noise, 1e-9)
        weights /= weights @ event
        self.stages.get_buffer("amplitude.weights_per_uv2").copy_(torch.from_numpy(weights))
