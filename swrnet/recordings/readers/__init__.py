"""Opening a recording, whatever its format."""

from pathlib import Path
from typing import Any

from swrnet.errors import InputError
from swrnet.recordings.readers.arrays import open_npy, open_raw
from swrnet.recordings.readers.neuroscope import open_neuroscope
from swrnet.recordings.readers.options import ReadOptions
from swrnet.recordings.recording import Recording


def open_recording(source: str | Path, **options: Any) -> Recording:
    """Open a file without reading its samples. `options` are the fields of `ReadOptions`."""
    path, checked = Path(source), ReadOptions(**options)
    if not path.exists():
        raise InputError(f"{path} does not exist. Check data.path.")
    if path.suffix == ".npy":
        return open_npy(path, checked)
    if path.with_suffix(".xml").exists():
        return open_neuroscope(path, checked)
    return open_raw(path, checked)
