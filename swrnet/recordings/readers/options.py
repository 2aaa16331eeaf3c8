"""What a recording's file may leave unsaid."""

from typing import ClassVar

from swrnet.settings import Count, Positive, Settings


class ReadOptions(Settings):
    config_group: ClassVar[str] = "data"

    rate_hz: Positive | None = None
    n_channels: Count | None = None
    gain_uv: float | None = None
