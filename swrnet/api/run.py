"""`swrnet.Run` and `swrnet.load_run`."""

import copy
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swrnet.api.arguments import Group, changed_keys
from swrnet.api.evaluation import evaluate_model
from swrnet.api.export import Exportable, Exported, ExportSettings, export_model, retuned
from swrnet.api.finetuning import Parent, finetune
from swrnet.api.parents import parent_of, restored
from swrnet.api.saving import write_run
from swrnet.detectors.detector import AnyDetector
from swrnet.errors import InputError
from swrnet.runs.contents import RunContents
from swrnet.runs.folder import RunFolder
from swrnet.runs.pretrained import NAMES

if TYPE_CHECKING:
    from swrnet.reports.runs import RunRecord


class Run:
    """A fitted detector, with its threshold and its results.

    `swrnet.train`, `swrnet.load_run` and `Run.finetune` make one. Printing it gives its table, and
    a notebook shows its figures too.

    Example:
        >>> run = swrnet.train(lfp, rate_hz=1500)
        >>> print(run)
        >>> run.save("runs/rat")
    """

    def __init__(
        self, contents: RunContents, folder: str | Path | None = None, own_module: Any = None
    ) -> None:
        self._contents, self._own_module = contents, own_module
        self._folder = None if folder is None else Path(folder)

    @property
    def metrics(self) -> dict[str, Any]:
        """What `metrics.json` holds. Quote `metrics["test"]["deployed"]`: it has `f1`,
        `precision`, `recall`, `latency_ms` and `false_per_minute` for the model file as it is.
        """
        return copy.deepcopy(self._contents.metrics)

    @cached_property
    def detector(self) -> AnyDetector:
        """The `nn.Module`: `scores, state = run.detector(lfp)`, for a `(time, channel)` tensor in
        µV of the run's channels, at `run.detector.rate_hz`. Changing it changes no export.
        """
        return restored(self._contents, self._own_module, self._folder)

    def save(self, out: str | Path, overwrite: bool = False) -> Path:
        """Write the folder that `swrnet train` writes.

        Args:
            out: The folder.
            overwrite: Whether to replace a run that is already there.

        Returns:
            The folder.
        """
        folder, config = RunFolder(out), self._contents.config
        folder.check_writable(config["job_id"], overwrite)
        with folder.writing(config, config["job_id"], overwrite) as target:
            write_run(target, self._contents)
        self._folder = folder.path
        return folder.path

    def export(self, out: str | Path | None = None, **keys: Any) -> Path:
        """Write the detector for the rig, as `swrnet export` does.

        Args:
            out: The model file, or a folder for the other formats. A stored run needs none, and
                then exports into its own folder.
            **keys: The keys of `swrnet export`: `format`, `input_rate_hz`, `overwrite`, and dicts
                for `threshold` and `trigger`.

        Returns:
            Where it was written.

        Example:
            >>> run.export("model.onnx")
            >>> run.export("early.onnx", threshold={"false_per_minute": 5}, input_rate_hz=30000)
        """
        return self._export(out, keys).path

    def finetune(
        self,
        recording: Any = None,
        rate_hz: float | None = None,
        *,
        model: Any = None,
        labels: Any = None,
        data: Group = None,
        trainer: Group = None,
        threshold: Group = None,
        trigger: Group = None,
        scoring: Group = None,
        seed: int = 0,
        out: str | Path | None = None,
        overwrite: bool = False,
    ) -> "Run":
        """Adapt the detector to another recording, as `swrnet finetune` does.

        The arguments are those of `swrnet.train`, and none is inherited from this run.
        `trainer={"steps": 0}` sets only the scale and the threshold. `model` is only for a stored
        run of your own network, whose code is not stored: give the module or its class again.

        Returns:
            A new `Run`. This one stays as it is.

        Example:
            >>> child = run.finetune(other, rate_hz=2000, trainer={"steps": 300})
            >>> child.metrics["verdict"]
        """
        if out and self._folder and Path(out).resolve().is_relative_to(self._folder.resolve()):
            raise InputError(f"out={out} would change the parent run. Choose a folder outside it.")
        parent = self._parent(model)
        groups = {
            "trainer": trainer,
            "threshold": threshold,
            "trigger": trigger,
            "scoring": scoring,
        }
        contents = finetune(parent, recording, rate_hz, data, labels, groups, seed, out, overwrite)
        return Run(contents, out, parent.own_module)

    def evaluate(
        self,
        recording: Any = None,
        rate_hz: float | None = None,
        *,
        labels: Any = None,
        data: Group = None,
        threshold: Group = None,
        trigger: Group = None,
        scoring: Group = None,
        seed: int = 0,
    ) -> dict[str, Any]:
        """Score the model file, as it is, on the whole of a recording.

        Args:
            recording: A `(time, channel)` array in µV, a path or a `Recording`.
            rate_hz: The sampling rate, for an array or a file that does not state it.
            labels: As for `swrnet.train`. The default is this run's labeller.
            data: `{"channels": [3, 4]}` names the columns that stand for the run's channels.
            threshold: `{"value": 1.5}` tries another threshold.
            trigger: Any of the rig's controls, such as `{"blank_ms": 20}`.
            scoring: How triggers are judged. The default is this run's.
            seed: Which animal is simulated, if there is no recording.

        Returns:
            What `swrnet evaluate out=FILE.json` writes. The result is under `"deployed"`.

        Example:
            >>> run.evaluate(tomorrow, rate_hz=1500)["deployed"]["f1"]
        """
        channels = changed_keys("data", data).get("channels")
        if not isinstance(channels, list | None):
            raise InputError("To remap a trained model, give data.channels a list of columns.")
        model, config = self._model(channels), self._config()
        groups = {"threshold": threshold, "trigger": trigger, "scoring": scoring}
        return evaluate_model(model, config, recording, rate_hz, data, labels, seed, **groups)

    def __repr__(self) -> str:
        from swrnet.reports.tables import describe_run

        return describe_run(self._record()).strip()

    def _repr_html_(self) -> str | None:
        from swrnet.reports.notebook import notebook_html

        return notebook_html(self._record())

    def _record(self) -> "RunRecord":
        from swrnet.reports.runs import RunRecord

        contents = self._contents
        return RunRecord(self._folder, contents.config, contents.metrics, contents.details)

    def _export(self, out: str | Path | None, keys: Mapping[str, Any]) -> Exported:
        settings = ExportSettings.of(keys)
        return export_model(self._exportable(settings), out, self._folder, settings)

    def _exportable(self, settings: ExportSettings) -> Exportable:
        return retuned(self._contents, settings, self._folder)

    def _parent(self, model: Any) -> Parent:
        return parent_of(self._contents, model, self._own_module, self._folder)

    def _model(self, channels: list[int] | None) -> bytes:
        return self._contents.model

    def _config(self) -> dict[str, Any]:
        return self._contents.config


def load_run(path: str | Path) -> Run:
    """Open a stored run. No code that it names is imported or run.

    Args:
        path: A folder that `swrnet train` or `Run.save` wrote. `"pretrained"` and
            `"pretrained_consensus"` are the models that come with swrnet.

    Returns:
        The `Run`.

    Example:
        >>> run = swrnet.load_run("runs/rat")
        >>> child = swrnet.load_run("pretrained").finetune(lfp, rate_hz=1500)
    """
    from swrnet.api.pretrained import PretrainedRun  # which builds on Run

    if path in NAMES:
        return PretrainedRun(str(path))
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load_run takes a run's folder, not {path!r:.60}.")
    folder = RunFolder(Path(path).expanduser())
    return Run(RunContents.read(folder), folder.path)
