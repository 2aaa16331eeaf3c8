"""A fitted detector in a file that holds only tensors and plain values."""

from pathlib import Path
from typing import Any

import torch

from swrnet.detectors.catalogue import KINDS, build_kind
from swrnet.detectors.detector import AnyDetector
from swrnet.errors import InputError
from swrnet.files import writing
from swrnet.runs.folder import check_version

# Version 2 added the level follower. A detector of version 1 has none.
FORMAT_VERSION = 2
PRETRAINED = Path(__file__).with_name("pretrained.ckpt")


def save_checkpoint(path: Path, detector: AnyDetector, name: str) -> None:
    write_checkpoint(path, checkpoint_of(detector, name))


def checkpoint_of(detector: AnyDetector, name: str) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "name": name,
        "kind": kind_of(detector),
        "settings": detector.settings.model_dump(mode="json"),
        "rate_hz": float(detector.rate_hz),
        "n_channels": detector.n_channels,
        "state_dict": {key: value.cpu().clone() for key, value in detector.state_dict().items()},
    }


def write_checkpoint(path: Path, stored: dict[str, Any]) -> None:
    with writing(path) as scratch, scratch.open("wb") as file:
        torch.save(stored, file)


def read_checkpoint(path: Path) -> dict[str, Any]:
    """What `checkpoint_of` gave."""
    try:
        stored = dict(torch.load(path, map_location="cpu", weights_only=True))
    except Exception:  # torch.load raises whatever its zip and pickle readers meet
        raise _damaged(path) from None
    check_version(path, stored.get("format_version"), FORMAT_VERSION)
    if not {"name", "kind", "settings", "rate_hz", "n_channels", "state_dict"} <= set(stored):
        raise _damaged(path)
    return stored


def restore_detector(stored: dict[str, Any], path: Path) -> AnyDetector:
    try:
        detector = build_kind(*(stored[k] for k in ("kind", "settings", "rate_hz", "n_channels")))
        detector.load_state_dict(stored["state_dict"])
    except (KeyError, RuntimeError, TypeError, AttributeError):
        raise _damaged(path) from None
    return detector


def load_checkpoint(path: Path) -> tuple[AnyDetector, str]:
    """The detector, and its model's name."""
    stored = read_checkpoint(path)
    return restore_detector(stored, path), str(stored["name"])


def kind_of(detector: AnyDetector) -> str:
    """A user's own module has no entry in the table, so no stored run can build it."""
    return next((kind for kind, cls in KINDS.items() if type(detector) is cls), "module")


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is missing, damaged or not a swrnet checkpoint. Restore it.")
