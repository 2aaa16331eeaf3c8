"""Bare arrays: `.npy` and headerless int16."""

from pathlib import Path

import numpy as np

from swrnet.errors import InputError
from swrnet.recordings.readers.options import ReadOptions
from swrnet.recordings.recording import Recording


def open_npy(path: Path, options: ReadOptions) -> Recording:
    raw = np.load(path, mmap_mode="r", allow_pickle=False)
    return _recording(raw.reshape(len(raw), -1), path, options)


def open_raw(path: Path, options: ReadOptions) -> Recording:
    if options.n_channels is None:
        raise InputError(f"{path.name} does not state its channel count. Give data.n_channels=N.")
    return _recording(map_int16(path, options.n_channels), path, options)


def map_int16(path: Path, n_channels: int) -> np.ndarray:
    n_samples, rest = divmod(path.stat().st_size, 2 * n_channels)
    if rest or not n_samples:
        raise InputError(
            f"{path.name} does not hold whole samples of {n_channels} int16 channels. "
            "It is truncated, or the channel count is wrong."
        )
    return np.memmap(path, "<i2", "r", shape=(n_samples, n_channels))


def _recording(raw: np.ndarray, path: Path, options: ReadOptions) -> Recording:
    if options.rate_hz is None:
        raise InputError(f"{path.name} does not state its rate. Give data.rate_hz=RATE.")
    return Recording(raw, options.rate_hz, options.gain_uv or 1.0, name=path.name, files=(path,))
