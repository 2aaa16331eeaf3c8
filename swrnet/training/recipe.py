"""The settings of gradient training."""

from typing import Annotated, ClassVar

from pydantic import Field

from swrnet.settings import Count, Settings


class TrainerSettings(Settings):
    config_group: ClassVar[str] = "trainer"

    steps: Annotated[int, Field(ge=0)] = 2000
    accelerator: str = "cpu"
    threads: Count | None = None
