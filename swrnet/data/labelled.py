"""A job's recordings, opened and labelled, with the slow steps cached."""

import hashlib
import logging
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from swrnet.data.cache import Arrays, Cache, digest, file_digest
from swrnet.data.prepared import Prepared, condition
from swrnet.data.settings import DataSettings
from swrnet.data.splits import Split, split_development
from swrnet.errors import InputError
from swrnet.events.events import Events
from swrnet.labelling.labeller import Thresholds
from swrnet.labelling.labels import Labels, LabelSettings, make_labels
from swrnet.labelling.presets import preset
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.recording import Recording

log = logging.getLogger(__name__)

MAX_UNLABELLED_SHARE = 0.25
# The labeller looks this far ahead and back, so the same is left unused beside the test part.
GUARD_CYCLES = 30
CALIBRATION_S = 60.0


@dataclass(frozen=True, eq=False)
class LabelledRecording:
    """One recording of a job. `role` is `split`, or in leave-one-animal-out `train` or `test`."""

    data: DataSettings
    label_settings: LabelSettings
    role: str = "split"

    @cached_property
    def cache(self) -> Cache:
        return Cache(self.data.cache_dir)

    @cached_property
    def recording(self) -> Recording:
        if self.data.path is not None:
            return self.data.open()

        def simulate() -> Arrays:
            made = self.data.simulate()
            numbers = np.array([made.rate_hz, made.gain_uv])
            return {"raw": made.raw, "numbers": numbers, "name": np.array([made.name])}

        kept = self.cache.get("simulation", lambda: self.data.simulator, simulate)
        rate_hz, gain_uv = kept["numbers"].tolist()
        return Recording(kept["raw"], rate_hz, gain_uv, name=str(kept["name"][0]), simulated=True)

    @cached_property
    def content(self) -> str:
        """A digest of the samples and their rate. They are read once for each version of a file."""
        if self.data.path is None:
            return digest(self.data.simulator)

        def stamps() -> list[Any]:
            files = [(str(file.resolve()), file.stat()) for file in self.recording.files]
            versions = [[name, stat.st_size, stat.st_mtime_ns] for name, stat in files]
            return [self.data.path, self.data.read_options(), versions]

        return str(self.cache.get("digest", stamps, self._hash_samples)["digest"][0])

    @cached_property
    def label_files(self) -> list[str]:
        """Digests of the files that the label settings name."""
        named = [Path(text) for text in dict(self.label_settings).values() if isinstance(text, str)]
        return [file_digest(file) for file in named if file.is_file()]

    @cached_property
    def test_span(self) -> Intervals:
        duration_s = self.recording.duration_s
        if self.role == "test":
            return Intervals(min(CALIBRATION_S, duration_s / 5), duration_s)
        return Intervals() if self.role == "train" else self.data.test_span(duration_s)

    @cached_property
    def free_span(self) -> Intervals:
        """All that is not test data. For a held-out animal, it only sets the gain and channels."""
        guard_s = GUARD_CYCLES / self.label_settings.band_hz[0]
        end_s = min(self.recording.duration_s, 60 * (self.data.train_minutes or np.inf))
        return Intervals(0, end_s) - self.test_span.widened(guard_s, guard_s)

    @cached_property
    def labels(self) -> Labels:
        period = Intervals(0, self.recording.duration_s) if self.role == "test" else self.free_span
        if period.total_s == 0:
            raise InputError("Nothing is left to train on. Lower data.test_fraction.")
        settings = self.label_settings

        def key() -> list[Any]:
            return [self.content, settings.model_dump(mode="json"), list(period), self.label_files]

        arrays = self.cache.get(
            "labels", key, lambda: _pack(make_labels(self.recording, settings, period))
        )
        labels = _unpack(arrays, settings)
        if settings.path:
            _warn_if_partly_labelled(labels, self.recording.duration_s, settings.path)
        return labels

    def prepare(self, channels: list[int], rate_hz: float) -> Prepared:
        signal = self.cache.get(
            "signal",
            lambda: [self.content, channels, rate_hz],
            lambda: condition(self.recording, channels, rate_hz),
        )
        lfp, suspect = signal["lfp"], signal["suspect"]
        bad = Intervals.from_mask(suspect, rate_hz).widened(1 / rate_hz, 1 / rate_hz)
        excluded = self.labels.excluded | bad
        test = self.test_span - excluded
        if self.role == "test":
            split = Split(Intervals(), Intervals(), test)
        else:
            development, share = self.free_span - excluded, self.data.validation_fraction
            try:
                split = split_development(development, test, self.labels.events, share)
            except InputError as error:
                raise InputError(f"{self.recording.name}: {error}") from None
        return Prepared(self.recording, self.labels, split, channels, rate_hz, lfp, suspect)

    def _hash_samples(self) -> Arrays:
        state = hashlib.sha256(repr([self.recording.rate_hz, self.recording.n_channels]).encode())
        for block in self.recording.blocks(description="Fingerprinting"):
            state.update(np.ascontiguousarray(block).data)
        return {"digest": np.array([state.hexdigest()])}


def list_recordings(data: DataSettings, labels: LabelSettings) -> list[LabelledRecording]:
    """The job's recordings, with those to train on first."""
    paths = data.path if isinstance(data.path, list) else []
    entries = (
        [dict(entry) for entry in data.recordings] or [{"path": path} for path in paths] or [{}]
    )
    animals = [str(entry.pop("animal", index)) for index, entry in enumerate(entries)]
    recordings = [_labelled(data, labels, entry) for entry in entries]
    if data.test_animal is None:
        return recordings
    if str(data.test_animal) not in animals or len(set(animals)) < 2:
        raise InputError(
            f"data.test_animal must be one of two or more animals; these are: {', '.join(animals)}."
        )
    roles = ["test" if animal == str(data.test_animal) else "train" for animal in animals]
    placed = [
        replace(labelled, role=role) for labelled, role in zip(recordings, roles, strict=True)
    ]
    return sorted(placed, key=lambda labelled: labelled.role == "test")


def _labelled(
    data: DataSettings, labels: LabelSettings, entry: dict[str, Any]
) -> LabelledRecording:
    own = entry.pop("labels", {})
    own = {"preset": own} if isinstance(own, str) else dict(own)
    if labels.path and "path" not in own and max(len(data.recordings), _n_paths(data)) > 1:
        raise InputError(
            "One labels.path cannot fit several recordings. Give each its own, as in "
            "data.recordings=[{path:a.lfp,labels:{path:a.csv}},{path:b.lfp,labels:{path:b.csv}}]."
        )
    labels = preset(own.pop("preset"), **own) if "preset" in own else labels.changed(**own)
    entry["simulator"] = data.simulator | entry.get("simulator", {})
    return LabelledRecording(data.changed(**entry, recordings=[]), labels)


def _warn_if_partly_labelled(labels: Labels, duration_s: float, path: str) -> None:
    """People often label only a part, and the rest would then be learned as non-events."""
    marked = labels.events | labels.rejected | labels.excluded
    longest = max(
        Intervals(0, duration_s) - marked, key=lambda span: span[1] - span[0], default=(0, 0)
    )
    if longest[1] - longest[0] > MAX_UNLABELLED_SHARE * duration_s:
        log.warning(
            "%s has no event from %.0f to %.0f s, so all of that counts as non-events. If it was "
            "not labelled, add labels.exclude_s=[[%.0f,%.0f]].",
            *(path, *longest, np.ceil(longest[0]), np.ceil(longest[1])),
        )


def _n_paths(data: DataSettings) -> int:
    return len(data.path) if isinstance(data.path, list) else 1


def _pack(labels: Labels) -> Arrays:
    parts = {"events": labels.events, "excluded": labels.excluded, "rejected": labels.rejected}
    arrays = {name: np.array([part.start_s, part.stop_s]) for name, part in parts.items()}
    arrays |= {f"column_{name}": column for name, column in labels.events.columns.items()}
    thresholds = np.array(labels.thresholds or [], dtype=np.float64)
    return arrays | {"channels": np.array(labels.channels), "thresholds": thresholds}


def _unpack(arrays: Arrays, settings: LabelSettings) -> Labels:
    names = sorted(name for name in arrays if name.startswith("column_"))
    columns = {name.removeprefix("column_"): arrays[name] for name in names}
    return Labels(
        Events(arrays["events"][0], arrays["events"][1], columns),
        arrays["channels"].tolist(),
        settings,
        Thresholds(*np.array(arrays["thresholds"])) if len(arrays["thresholds"]) else None,
        Intervals(*arrays["excluded"]),
        Intervals(*arrays["rejected"]),
    )
