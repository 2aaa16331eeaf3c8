"""Small jobs, built from the packaged configs as a command would build them."""

from hydra import compose, initialize_config_module
from omegaconf import OmegaConf

from swrnet.data.labelled import list_recordings
from swrnet.training.job import Job
from swrnet.training.preparation import model_rate_hz, prepare_corpus


def make_job(*overrides):
    with initialize_config_module("swrnet.conf", version_base="1.3"):
        config = compose("train", ["data.simulator.duration_s=90", *overrides])
    values = OmegaConf.to_container(config, resolve=True)
    return Job.parse({key: value for key, value in values.items() if key in Job.model_fields})


def make_corpus(job):
    recordings = list_recordings(job.data, job.labels)
    return prepare_corpus(job, recordings, model_rate_hz(job, recordings))
