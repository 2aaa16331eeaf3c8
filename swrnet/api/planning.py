"""A job and its recordings, before any work is done and without PyTorch."""

from collections.abc import Mapping
from typing import Any

from swrnet.api.arguments import Group, group_values, read_inputs
from swrnet.api.models import model_choice
from swrnet.data.labelled import LabelledRecording
from swrnet.runs.folder import FORMAT_VERSION
from swrnet.scoring.curves import ScoringSettings
from swrnet.training.job import Job

RULE_GROUPS = ("trainer", "threshold", "trigger", "scoring")


def plan_training(
    recording: Any = None,
    rate_hz: float | None = None,
    *,
    model: Any = None,
    labels: Any = None,
    data: Group = None,
    seed: int = 0,
    **groups: Group,
) -> tuple[Job, list[LabelledRecording]]:
    """Takes the arguments of `swrnet.train`."""
    inputs = read_inputs(recording, rate_hz, data, labels, seed)
    values = rule_values(groups)
    choice = model_choice(model, inputs.labels.band_hz)
    job = Job(model=choice, data=inputs.data, labels=inputs.labels, seed=seed, **values)
    return job, inputs.recordings


def rule_values(groups: Mapping[str, Group]) -> dict[str, Any]:
    """Each of `RULE_GROUPS` whole. Any other key is passed on, for `Job` to refuse."""
    values = {name: group_values(name, groups.get(name)) for name in RULE_GROUPS}
    if values["threshold"]["beta"] is None:
        values["threshold"]["beta"] = ScoringSettings.parse(values["scoring"]).usual_beta
    return {**groups, **values}


def run_config(job: Job, identity: str, **first: Any) -> dict[str, Any]:
    """What `config.yaml` holds."""
    settings = job.model_dump(mode="json")
    return {"format_version": FORMAT_VERSION, "job_id": identity, **first, **settings}
