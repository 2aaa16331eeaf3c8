"""`swrnet evaluate`"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swrnet.commands import model_use
from swrnet.commands.config import Config, command
from swrnet.errors import InputError
from swrnet.files import check_free, write_bytes
from swrnet.presets import PRETRAINED_LABELLERS

if TYPE_CHECKING:
    from swrnet.labelling.labels import LabelSettings
    from swrnet.recordings.recording import Recording
    from swrnet.runtime.model_file import ModelInfo
    from swrnet.scoring.curves import ScoringSettings


@command("evaluate")
def main(config: Config) -> None:
    _check_keys(config)
    out = None if config["out"] is None else Path(str(config["out"]))
    if out:
        if out.suffix.lower() != ".json":
            raise InputError(f"evaluate writes JSON. Give out={out.with_suffix('.json')}.")
        check_free(out, config["overwrite"])
    labeller = _labeller(config)
    recording = model_use.data_settings(config, "evaluate").open()
    score = _score_model if config["triggers"] is None else _audit_log
    result, n_events, text = score(config, recording, labeller)
    labels = str(labeller.path) if labeller.path else f"the {labeller.name} labeller"
    kind = "simulated" if recording.simulated else "real"
    size = f"{n_events} events in {result['minutes']:.1f} min"
    print(f"{recording.name} ({kind} data), labels from {labels}: {size}.\n{text}")
    if out:
        about = {"recording": recording.name, "simulated": recording.simulated}
        _write_json(out, {**about, "labels": labeller.model_dump(mode="json"), **result})
        print(f"Figures: {out}")


def _write_json(path: Path, content: dict[str, Any]) -> None:
    """An undefined number becomes null. The light install cannot import the runs' own writer."""
    from pydantic_core import to_json

    stored = {"format_version": 1, **content}
    write_bytes(path, to_json(stored, indent=2, inf_nan_mode="null", fallback=lambda v: v.tolist()))


def _check_keys(config: Config) -> None:
    if config["triggers"] is not None:
        for group in ("trigger", "threshold"):
            model_use.refuse_unused(group, set(), "the audit of a log")
        if config["onnx"] is not None or config["data"]["channels"] is not None:
            raise InputError("An audit runs no model. Leave out onnx= and data.channels.")
    elif config["run"] is None and config["onnx"] is None:
        raise InputError("evaluate needs run=FOLDER, onnx=FILE or triggers=LOG.")
    else:
        model_use.refuse_unused("audit", set(), "a model: it needs triggers=LOG")


def _labeller(config: Config) -> "LabelSettings":
    """The run's own, unless a preset is named, with the keys that the user changed."""
    from swrnet.labelling.labels import LabelSettings
    from swrnet.labelling.presets import preset

    asked, typed = LabelSettings.parse(config["labels"]), model_use.typed_keys("labels")
    name = _pretrained_name(config["run"] or config["onnx"])
    if "" in typed or not (name or config["run"]):
        return asked
    default = preset("thesis")
    changed = {k: v for k, v in dict(asked).items() if k in typed or v != getattr(default, k)}
    if name:
        return preset(PRETRAINED_LABELLERS[name]).changed(**changed)
    from swrnet.api.evaluation import labeller_of
    from swrnet.runs.folder import RunFolder

    return labeller_of(RunFolder(str(config["run"])).require_finished(), changed)


def _pretrained_name(given: object) -> str | None:
    """A file or folder of that name comes first."""
    return (
        str(given) if str(given) in PRETRAINED_LABELLERS and not Path(str(given)).exists() else None
    )


def _scoring(config: Config, info: "ModelInfo") -> "ScoringSettings":
    """Unless it is given, the loop's delay is the one that the model was chosen for."""
    from swrnet.scoring.curves import ScoringSettings

    scoring = ScoringSettings.parse(config["scoring"])
    if scoring.loop_delay_ms or "loop_delay_ms" in model_use.typed_keys("scoring"):
        return scoring
    parts = [part for part in info.performance.values() if isinstance(part, dict)]
    return scoring.changed(loop_delay_ms=parts[0].get("loop_delay_ms") or 0) if parts else scoring


def _score_model(
    config: Config, recording: "Recording", labeller: "LabelSettings"
) -> tuple[dict[str, Any], int, str]:
    from swrnet.api.evaluation import evaluate, warn_if_trained_on
    from swrnet.labelling.labels import make_labels
    from swrnet.reports.rows import loop_table
    from swrnet.reports.tables import aligned, terminal_table
    from swrnet.runs.folder import RunFolder
    from swrnet.runtime import StreamingDetector
    from swrnet.runtime.replay import check_columns, describe_controls, stimuli

    path = config["onnx"] or _pretrained_name(config["run"])
    path = path or RunFolder(str(config["run"])).require_finished().model
    channels, changes = model_use.remapped_channels(config), model_use.trigger_changes(config)
    detector = StreamingDetector(str(path), recording.rate_hz, channels, changes)
    check_columns(recording, detector.columns)
    info, scoring = detector.info, _scoring(config, detector.info)
    labels = make_labels(recording, labeller)
    summary, decisions = evaluate(detector, recording, labels, scoring)
    lines = [
        f"{len(stimuli(decisions))} triggers{describe_controls(decisions)} from channels "
        f"{detector.channels}, at threshold {detector.threshold:.4g}.",
        terminal_table({info.model: summary}),
        aligned(loop_table({info.model: summary})),
        *_notes(scoring, info),
    ]
    if not set(labels.channels) & set(detector.channels):
        lines.append(
            f"The events are on channels {labels.channels}, which the model does not read. "
            "data.channels=[...] remaps it."
        )
    result = {
        "model": info.model,
        "channels": detector.channels,
        "trigger": info.trigger.model_dump(mode="json"),
        "trained_on_this": warn_if_trained_on(info, recording, labels.events),
    }
    return result | summary, summary["deployed"]["n_events"], "\n".join(lines)


def _notes(scoring: "ScoringSettings", info: "ModelInfo") -> Iterator[str]:
    if scoring.loop_delay_ms:
        yield f"Scored for a loop delay of {scoring.loop_delay_ms:g} ms (scoring.loop_delay_ms)."
    if controls := info.trigger.rig_controls():
        yield f"Only the unstarred columns include trigger.{', trigger.'.join(controls)}."


def _audit_log(
    config: Config, recording: "Recording", labeller: "LabelSettings"
) -> tuple[dict[str, Any], int, str]:
    from swrnet.labelling.labels import make_labels
    from swrnet.rig.audit import AuditSettings, audit, describe_audit, read_log
    from swrnet.scoring.curves import ScoringSettings

    settings, scoring = (
        AuditSettings.parse(config["audit"]),
        ScoringSettings.parse(config["scoring"]),
    )
    triggers = read_log(Path(str(config["triggers"])), recording, settings)
    result = audit(triggers, recording, make_labels(recording, labeller), settings, scoring)
    return result, result["n_events"], describe_audit(result)
