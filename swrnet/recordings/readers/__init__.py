"""Opening a recording, whatever its format."""

import logging
import os
from pathlib import Path
from typing import Any

import numpy as np

from swrnet.errors import InputError
from swrnet.recordings.guards import reading
from swrnet.recordings.readers.checks import finish
from swrnet.recordings.readers.formats import recognise
from swrnet.recordings.readers.objects import from_object
from swrnet.recordings.readers.options import ReadOptions
from swrnet.recordings.recording import Recording

log = logging.getLogger(__name__)

COMMON_KEYS = ("rate_hz", "gain_uv", "n_channels")


def open_recording(source: Any, **options: Any) -> Recording:
    """Open a file or folder, an array, or a SpikeInterface or pynapple object.

    `options` are the fields of `ReadOptions`. Samples are read when they are asked for.
    """
    checked = ReadOptions(**options)
    if isinstance(source, str | os.PathLike):
        recording = _open_path(Path(os.path.expanduser(source)), checked)  # noqa: PTH111
    else:
        recording = finish(from_object(source, checked), checked)
    for note in recording.notes:
        log.warning("%s", note)
    return recording


def _open_path(path: Path, options: ReadOptions) -> Recording:
    found, path = recognise(path)
    for key, value in options.model_dump(exclude_none=True).items():
        if key not in COMMON_KEYS + found.keys:
            raise InputError(
                f"data.{key}={value} does not apply to {path.name}, which is read as "
                f"{found.name}. Leave it out."
            )
    # A damaged header gives nonsense, which `finish` refuses in plainer words than NumPy's.
    with reading(path, found.name), np.errstate(all="ignore"):
        return finish(found.open(path, options), options)
