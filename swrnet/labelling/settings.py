"""The `labels` config group."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from swrnet.events.files import EventFileOptions
from swrnet.labelling.labeller import Labeller
from swrnet.settings import Band, NonNegative, Positive


def _in_order(span_s: tuple[float, float]) -> tuple[float, float]:
    if not span_s[0] < span_s[1]:
        raise ValueError("give [start,stop] in seconds, with the start first")
    return span_s


Span = Annotated[tuple[float, float], AfterValidator(_in_order)]
Channel = Annotated[int, Field(ge=0)]


class LabelSettings(Labeller, EventFileOptions):
    """Every key is described in `conf/labels/thesis.yaml`."""

    name: str = "thesis"
    path: str | None = None
    channels: list[int] | Literal["ripple", "all"] = "ripple"
    baseline_s: Span | None = None

    sharp_wave_channel: Channel | Literal["auto"] | None = None
    sharp_wave_band_hz: Band = (5.0, 40.0)
    sharp_wave_sd: Positive = 2.5

    exclude_s: list[Span] = []
    exclude_path: str | None = None
    speed_path: str | None = None
    max_speed: NonNegative = 4.0
    noise_channel: Channel | None = None
    noise_sd: Positive = 8.0
    max_theta_ratio: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.statistics == "noise_sd" and self.statistics_of == "power":
            raise ValueError("labels.statistics=noise_sd needs labels.statistics_of=amplitude.")
        return self
