"""The models that come with swrnet, as runs."""

from functools import cached_property
from pathlib import Path
from typing import Any

from swrnet.api.export import Exportable, ExportSettings
from swrnet.api.finetuning import Parent
from swrnet.api.run import Run
from swrnet.data.cache import file_digest
from swrnet.detectors.detector import AnyDetector
from swrnet.errors import InputError
from swrnet.exporting.onnx_file import model_bytes
from swrnet.presets import PRETRAINED_LABELLERS, preset_values
from swrnet.runs.checkpoint import load_checkpoint
from swrnet.runs.pretrained import checkpoint_path, example_lfp, load_pretrained


class PretrainedRun(Run):
    """It has a threshold and figures from simulated animals, and no recording or scores."""

    def __init__(self, name: str) -> None:
        self._name, self._folder = name, None

    @property
    def metrics(self) -> dict[str, Any]:
        info = load_pretrained(self._name)[1]
        parts = {part: {"deployed": figures} for part, figures in info.performance.items()}
        about = {"model": info.model, "rate_hz": info.rate_hz, "trigger": dict(info.trigger)}
        return about | info.trained_on | parts

    @cached_property
    def detector(self) -> AnyDetector:
        return load_pretrained(self._name)[0]

    def save(self, out: str | Path, overwrite: bool = False) -> Path:
        raise InputError(
            f"{self._name} has no run folder. Export it, or fine-tune it and save that."
        )

    def __repr__(self) -> str:
        return f"<swrnet's {self._name} model, trained on simulated animals>"

    def _repr_html_(self) -> None:
        return None

    def _exportable(self, settings: ExportSettings) -> Exportable:
        if settings.scoring or set(settings.threshold) - {"value"}:
            raise InputError(
                f"{self._name} has no recording to choose a threshold on. Give threshold.value, or "
                f"first run `swrnet finetune run={self._name} trainer.steps=0` on yours."
            )
        detector, info = load_pretrained(self._name, settings.data.get("channels", [0]))
        changes = settings.trigger | {"threshold": settings.threshold.get("value")}
        trigger = info.trigger.overridden(changes)
        same = trigger.without_rig_controls() == info.trigger.without_rig_controls()
        info = info.changed(trigger=trigger, performance=info.performance if same else {})
        return Exportable(detector.to_onnx(), info, example_lfp(self._name, len(info.channels)))

    def _parent(self, model: Any) -> Parent:
        if model is not None:
            raise InputError("Fine-tuning keeps the parent's model, so leave out model=.")
        path = checkpoint_path(self._name)
        detector, model_name = load_checkpoint(path)
        return Parent(detector, model_name, self._name, "labelled", [], file_digest(path))

    def _model(self, channels: list[int] | None) -> bytes:
        detector, info = load_pretrained(self._name, channels or [0])
        return model_bytes(detector.to_onnx(), info)

    def _config(self) -> dict[str, Any]:
        return {"labels": preset_values("labels", PRETRAINED_LABELLERS[self._name]), "scoring": {}}
