"""A recurrent network on the scaled signal, with nothing built in."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

import numpy as np
import torch
from pydantic import Field

from swrnet.detectors.detector import Detector, DetectorSettings, Window, settled_outputs
from swrnet.detectors.stages.iir import offset_remover
from swrnet.detectors.stages.pointwise import Scale
from swrnet.detectors.stages.recurrent import LogOdds, Recurrent
from swrnet.detectors.stages.stage import Chain
from swrnet.errors import InputError
from swrnet.settings import Positive, check_below_nyquist


class PlainRnnSettings(DetectorSettings):
    cell: Literal["gru", "lstm"] = "gru"
    layers: Annotated[int, Field(ge=1, le=8)] = 1
    width: Annotated[int, Field(ge=1, le=1024)] = 24
    dropout: Annotated[float, Field(ge=0, lt=1)] = 0.0
    highpass_hz: Positive = 30.0


class PlainRnn(Detector[PlainRnnSettings]):
    """The score is the log-odds that the newest sample lies inside an event."""

    settings_type = PlainRnnSettings
    supervised = True

    def design(self) -> Chain:
        settings = self.settings
        check_below_nyquist(settings.highpass_hz, self.rate_hz, "model.highpass_hz")
        offset = offset_remover(settings.highpass_hz, self.rate_hz, self.n_channels)
        recurrent = Recurrent(
            settings.cell,
            self.n_channels,
            settings.width,
            offset.settling_samples,
            settings.layers,
            settings.dropout,
        )
        scale, readout = Scale(self.n_channels), LogOdds(settings.width)
        return Chain(offset=offset, scale=scale, recurrent=recurrent, readout=readout)

    def fit(self, windows: Iterable[Window]) -> None:
        super().fit(windows)
        outputs = settled_outputs(next(iter(self.stages)), windows)
        sd_uv = np.median([x.std(axis=0) for x, _ in outputs], axis=0)
        gain = np.divide(1, sd_uv, out=np.zeros_like(sd_uv), where=sd_uv > 1e-4 * sd_uv.max())
        self.stages.get_buffer("scale.gain").copy_(torch.from_numpy(gain))

    def amplify(self, gain: float) -> None:
        self.stages.get_buffer("scale.gain").mul_(gain)

    def adapted(self, windows: Iterable[Window], n_channels: int, learn: bool) -> Self:
        if n_channels != self.n_channels:
            raise InputError(
                f"This network has weights for {self.n_channels} channels. Give that many "
                "data.channels, or start from model=filterbank_rnn, which takes any number."
            )
        child = type(self)(self.settings, self.rate_hz, n_channels)
        child.load_state_dict(self.state_dict())
        child.fit(windows)
        return child
