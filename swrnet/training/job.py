"""Everything that decides what a training run produces."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import ConfigDict, Field, model_validator

from swrnet.data.cache import digest
from swrnet.data.labelled import LabelledRecording
from swrnet.data.settings import DataSettings, Subset
from swrnet.labelling.labels import LabelSettings
from swrnet.runtime.trigger import TriggerSettings
from swrnet.scoring.curves import ScoringSettings, ThresholdRule
from swrnet.settings import Settings
from swrnet.training.recipe import TrainerSettings

# These say where and how fast a job runs, not what comes out.
INCIDENTAL = {"data": {"cache_dir"}, "trainer": {"threads", "accelerator"}}


class ModelChoice(Settings):
    """The `model` config group. All its other keys are the detector's own settings.

    `tune` lists values to try for some of those. It is skipped for a key that is not null.
    """

    model_config = ConfigDict(extra="allow")
    config_group: ClassVar[str] = "model"

    name: str
    kind: str
    default_channels: Subset = "all"
    tune: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}

    @property
    def detector_settings(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Job(Settings):
    """`trigger` changes the trigger's settings; null leaves one to be derived from the data."""

    model: ModelChoice
    data: DataSettings = DataSettings()
    labels: LabelSettings = LabelSettings()
    trainer: TrainerSettings = TrainerSettings()
    threshold: ThresholdRule = ThresholdRule()
    trigger: dict[str, Any] = {}
    scoring: ScoringSettings = ScoringSettings()
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0

    @model_validator(mode="after")
    def _check_trigger_before_any_work(self) -> Self:
        TriggerSettings(threshold=0, lockout_ms=0).overridden(self.trigger).require_scorable()
        return self


def job_id(job: Job, recordings: Sequence[LabelledRecording]) -> str:
    """The same for jobs with the same settings and files."""
    if job.data.cache_dir is None:
        contents: list[Any] = [[each.recording.n_samples, each.label_files] for each in recordings]
    else:
        contents = [[each.content, each.label_files] for each in recordings]
    return digest(job.model_dump(mode="json", exclude=INCIDENTAL), contents)
