"""The folder that a run writes. `metrics.json` comes last, and so marks a finished run."""

import json
import math
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from filelock import FileLock, Timeout

from swrnet.errors import InputError
from swrnet.files import write_text

FORMAT_VERSION = 2
SUCCESSOR = ".next"


class RunFolder:
    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.config = self.path / "config.yaml"
        self.checkpoint = self.path / "checkpoint.ckpt"
        self.model = self.path / "model.onnx"
        self.report = self.path / "report.html"
        self.details = self.path / "details.json"
        self.scores = self.path / "scores.npz"
        self.events = self.path / "events.csv"
        self.triggers = self.path / "triggers.csv"
        self.metrics = self.path / "metrics.json"
        self.tensorboard = self.path / "tensorboard"
        self.resume = self.path / "resume.ckpt"

    @property
    def finished(self) -> bool:
        return self.metrics.is_file()

    @property
    def out(self) -> Path:
        """Where the run ends up."""
        return self.path.parent if self.path.name == SUCCESSOR else self.path

    def require_finished(self) -> "RunFolder":
        if not self.finished:
            raise InputError(
                f"{self.path} is not a finished run: it has no metrics.json. "
                "Point run= at the folder that `swrnet train` wrote."
            )
        return self

    def check_writable(self, job_id: str, overwrite: bool) -> None:
        """An unfinished run of the same job is there to be resumed."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. Give out= a folder.")
        if overwrite or not any(path.exists() for path in self._contents()):
            return
        stored_id = self._stored_job_id()
        if self.finished or stored_id is None or (stored_id != job_id and self.resume.exists()):
            raise InputError(
                f"{self.path} already holds a run, or files with a run's names. "
                "Choose another out=, or add overwrite=true."
            )

    @contextmanager
    def writing(
        self, config: Mapping[str, Any], job_id: str, overwrite: bool
    ) -> Iterator["RunFolder"]:
        """Yield the folder to write into. A finished run stays until its successor is whole."""
        with self._locked():
            self.check_writable(job_id, overwrite)
            target = RunFolder(self.path / SUCCESSOR) if self.finished else self
            if not target.resume.exists() or target._stored_job_id() != job_id:
                target._clear()
            stored = {"format_version": FORMAT_VERSION, "job_id": job_id, **config}
            write_text(target.config, yaml.safe_dump(stored, sort_keys=False, allow_unicode=True))
            try:
                yield target
            except InputError:
                target._clear()  # the same job would fail again, so there is nothing to resume
                raise
            target.resume.unlink(missing_ok=True)
            if target is not self:
                self._clear()
                for path in reversed(target._contents()):
                    if path.exists():
                        path.rename(self.path / path.name)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Keep other processes out, and leave no new folder behind that stayed empty."""
        new = [path for path in (self.path, *self.path.parents) if not path.exists()]
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / ".lock", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"Another process is writing {self.path}. Choose another out=."
            ) from None
        try:
            yield
        finally:
            lock.release()
            with suppress(OSError):
                Path(lock.lock_file).unlink()
            for path in (self.path / SUCCESSOR, *new):
                with suppress(OSError):
                    path.rmdir()

    def read_config(self) -> dict[str, Any]:
        return _read(self.config, yaml.safe_load)

    def read_metrics(self) -> dict[str, Any]:
        return _read(self.metrics, json.loads)

    def read_details(self) -> dict[str, Any]:
        return _read(self.details, json.loads)

    def _stored_job_id(self) -> str | None:
        with suppress(InputError):
            return self.read_config().get("job_id")
        return None

    def _contents(self) -> list[Path]:
        """The mark of a finished run is first: the first to go, and the last to come."""
        files = [self.metrics, self.config, self.checkpoint, self.model, self.report, self.details]
        return [*files, self.scores, self.events, self.triggers, self.resume, self.tensorboard]

    def _clear(self) -> None:
        for path in self._contents():
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)


def check_version(path: Path, version: Any, newest: int = FORMAT_VERSION) -> None:
    if not isinstance(version, int):
        raise InputError(f"{path} was not written by swrnet: it has no format version.")
    if version > newest:
        raise InputError(f"{path} comes from a newer swrnet (format {version}). Upgrade swrnet.")


def write_json(path: Path, content: Mapping[str, Any], indent: int | None = 2) -> None:
    stored = plain({"format_version": FORMAT_VERSION, **content})
    write_text(path, json.dumps(stored, indent=indent, allow_nan=False))


def plain(value: Any) -> Any:
    """`value` in JSON's types. An undefined number becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _read(path: Path, parse: Any) -> dict[str, Any]:
    try:
        content = dict(parse(path.read_text(encoding="utf-8-sig")))
    except (OSError, ValueError, TypeError, yaml.YAMLError):
        raise InputError(f"{path} is missing or damaged. Restore it, or train again.") from None
    check_version(path, content.get("format_version"))
    return content
