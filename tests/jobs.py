"""Small jobs, written as on the command line and built as the Python API builds them."""

import yaml

from swrnet.api.planning import plan_training
from swrnet.data.corpus import load_corpus, lowest_model_rate_hz
from swrnet.data.listing import list_recordings
from swrnet.training.channels import choose_channels
from swrnet.training.fitting import Descent, fit_detector


def keywords(*overrides):
    """`key=value` words as keywords of `swrnet.train`, on 90 s of a simulated animal."""
    groups = {}
    for word in ("data.simulator.duration_s=90", *overrides):
        key, _, value = word.lstrip("+").partition("=")
        *path, last = [key, "name"] if key in ("model", "labels") else key.split(".")
        group = groups
        for name in path:
            group = group.setdefault(name, {})
        group[last] = yaml.safe_load(value)
    return groups


def make_job(*overrides):
    return plan_training(**keywords(*overrides))[0]


def make_corpus(job):
    recordings = list_recordings(job.data, job.labels)
    rate_hz = job.data.model_rate_hz or lowest_model_rate_hz(recordings)
    channels = [choose_channels(each, job.model, rate_hz, job.rules) for each in recordings]
    return load_corpus(recordings, channels, rate_hz)


def fit(job, corpus):
    return fit_detector(job.model, corpus, job.rules, Descent(job.trainer, job.seed)).detector
