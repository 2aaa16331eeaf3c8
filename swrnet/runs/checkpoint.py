"""A fitted detector in a file that holds only tensors and plain values."""

from pathlib import Path

import torch

from swrnet.detectors.catalogue import KINDS, build_detector
from swrnet.detectors.detector import AnyDetector
from swrnet.errors import InputError
from swrnet.files import writing
from swrnet.runs.folder import check_version

FORMAT_VERSION = 1
PRETRAINED = Path(__file__).with_name("pretrained.ckpt")


def save_checkpoint(path: Path, detector: AnyDetector, name: str) -> None:
    stored = {
        "format_version": FORMAT_VERSION,
        "name": name,
        "kind": kind_of(detector),
        "settings": detector.settings.model_dump(mode="json"),
        "rate_hz": float(detector.rate_hz),
        "n_channels": detector.n_channels,
        "state_dict": {key: value.cpu() for key, value in detector.state_dict().items()},
    }
    with writing(path) as scratch, scratch.open("wb") as file:
        torch.save(stored, file)


def load_checkpoint(path: Path) -> tuple[AnyDetector, str]:
    """The detector, and its model's name."""
    damaged = InputError(f"{path} is missing, damaged or not a swrnet checkpoint. Restore it.")
    try:
        stored = dict(torch.load(path, map_location="cpu", weights_only=True))
    except Exception:  # torch.load raises whatever its zip and pickle readers meet
        raise damaged from None
    check_version(path, stored.get("format_version"), FORMAT_VERSION)
    try:
        detector = build_detector(
            *(stored[k] for k in ("kind", "settings", "rate_hz", "n_channels"))
        )
        detector.load_state_dict(stored["state_dict"])
        return detector, str(stored["name"])
    except (KeyError, RuntimeError, TypeError, AttributeError):
        raise damaged from None


def kind_of(detector: AnyDetector) -> str:
    return next(kind for kind, cls in KINDS.items() if type(detector) is cls)
