"""The models that come with swrnet, as runs."""

from functools import cached_property
from typing import Any

from swrnet.api.finetuning import Parent
from swrnet.api.run import Run
from swrnet.data.cache import file_digest
from swrnet.detectors.detector import AnyDetector
from swrnet.runs.checkpoint import PRETRAINED, load_checkpoint

NAMES = ("pretrained",)


class PretrainedRun(Run):
    def __init__(self, name: str) -> None:
        self._name, self._folder = name, None

    @cached_property
    def detector(self) -> AnyDetector:
        return load_checkpoint(PRETRAINED)[0]

    def _parent(self, model: Any) -> Parent:
        detector, name = load_checkpoint(PRETRAINED)
        return Parent(detector, name, self._name, "labelled", [], file_digest(PRETRAINED))
