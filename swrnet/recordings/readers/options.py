"""What a recording's file may leave unsaid."""

from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field

from swrnet.settings import Count, Positive, Settings

# Hydra reads `data.stream=0` as a number.
Name = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


class ReadOptions(Settings):
    config_group: ClassVar[str] = "data"

    rate_hz: Positive | None = None
    gain_uv: float | None = None
    n_channels: Count | None = None
    dtype: Literal["int16", "uint16", "int32", "float32", "float64"] | None = None
    variable: Name | None = None
    stream: Name | None = None
    segment: Annotated[int, Field(ge=0)] | None = None
