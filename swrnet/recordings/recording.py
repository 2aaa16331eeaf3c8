"""A lazily read, multichannel signal on a uniform clock."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from swrnet.errors import InputError
from swrnet.progress import progress
from swrnet.recordings.guards import reading
from swrnet.recordings.intervals import Intervals

BLOCK_VALUES = 2**22
# An interleaved file is fetched in pieces that fit the CPU's cache, however few channels are kept.
FETCH_VALUES = 2**20
MIN_FETCH_SAMPLES = 2**12


@dataclass(frozen=True, eq=False)
class Recording:
    """Sample `i` lies at `i / rate_hz` seconds. Missing samples read as NaN.

    `raw` is anything with a `(time, channel)` shape that takes `raw[start:stop, channel_list]`,
    such as a memory map. Microvolts are `raw * gain_uv + offset_uv`, by channel or for all.
    """

    raw: Any
    rate_hz: float
    gain_uv: float | np.ndarray = 1.0
    offset_uv: float | np.ndarray = 0.0
    name: str = "recording"
    simulated: bool = False
    files: tuple[Path, ...] = ()  # all that it is read from
    format: str = "array"
    scale_source: str = "assumed"  # or file, user, amplitude
    clock_start_s: float = 0.0  # the first sample's time on the acquisition system's clock
    channel_names: tuple[str, ...] = ()
    skipped_channels: tuple[int, ...] = ()  # marked as unusable in the file
    gaps: Intervals = field(default_factory=Intervals)  # missing, by the file's own account
    notes: tuple[str, ...] = ()  # what the user should know of how it was read

    @property
    def n_samples(self) -> int:
        return int(self.raw.shape[0])

    @property
    def n_channels(self) -> int:
        return int(self.raw.shape[1])

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.rate_hz

    def read(
        self, start: int = 0, stop: int | None = None, channels: Sequence[int] | None = None
    ) -> np.ndarray:
        """Samples `start` to `stop` as float32 `(time, channel)`, in µV."""
        columns = self.check_channels(channels)
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        lfp = np.empty((max(0, stop - start), len(columns)), dtype=np.float32, order="F")
        length = max(MIN_FETCH_SAMPLES, FETCH_VALUES // self.n_channels)
        with reading(Path(self.name), "a recording"), np.errstate(over="ignore", invalid="ignore"):
            for first in range(start, stop, length):
                last = min(first + length, stop)
                lfp[first - start : last - start] = self.raw[first:last, columns]
            lfp *= np.broadcast_to(self.gain_uv, self.n_channels)[columns].astype(np.float32)
            lfp += np.broadcast_to(self.offset_uv, self.n_channels)[columns].astype(np.float32)
        return lfp

    def blocks(
        self, channels: Sequence[int] | None = None, description: str = "Reading"
    ) -> Iterator[np.ndarray]:
        """The whole recording in consecutive blocks, with a progress bar."""
        length = max(1, BLOCK_VALUES // len(self.check_channels(channels)))
        for start in progress(range(0, self.n_samples, length), description):
            yield self.read(start, start + length, channels)

    def check_channels(self, channels: Sequence[int] | None, key: str = "channels") -> list[int]:
        """`channels` as a list, or all of them for None."""
        if channels is None:
            return list(range(self.n_channels))
        if len(channels) == 0:
            raise InputError(f"{key} is empty. Name at least one channel, as in {key}=[0].")
        for channel in channels:
            if not 0 <= channel < self.n_channels:
                raise InputError(
                    f"{key} asks for channel {channel}, but {self.name} has channels "
                    f"0 to {self.n_channels - 1}. Channels count from 0."
                )
        return [int(channel) for channel in channels]
