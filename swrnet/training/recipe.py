"""The settings of gradient training."""

from typing import Annotated, ClassVar

from pydantic import Field

from swrnet.settings import Count, NonNegative, Positive, Settings, Share


class TrainerSettings(Settings):
    """The `trainer` config group. conf/trainer/default.yaml explains each key."""

    config_group: ClassVar[str] = "trainer"

    steps: Annotated[int, Field(ge=0)] = 2000
    head_start: bool = True
    earliness: Share = 0.75
    augment: bool = True
    artefacts: Annotated[float, Field(ge=0, le=0.9)] = 0.25
    batch_size: Annotated[int, Field(ge=1, le=4096)] = 32
    learning_rate: Positive = 0.01
    weight_decay: NonNegative = 0.01
    patience: Count = 8
    accelerator: str = "cpu"
    threads: Count | None = None
