"""What every source is."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from swrnet.runtime.streaming import StreamingDetector
from swrnet.settings import Settings


class Block(NamedTuple):
    """`lfp` is `(time, channel)` in µV. Columns that were not asked for may hold anything."""

    lfp: np.ndarray
    first_sample: int
    rate_hz: float


class Malformed(Exception):
    """A message that cannot be used. The source can still be read."""


class SourceSettings(Settings):
    config_group: ClassVar[str] = "source"


class Source:
    """A `live` source runs on the wall clock, so its triggers can come too late."""

    name: str
    live: bool = True
    # Whether sample numbers are the acquisition system's own, or count from 0.
    acquisition_clock: bool = False
    saturation_uv: float | None = None

    def match_veto_unit(self, detector: StreamingDetector) -> None:
        """Tell the detector if its veto's channel is an ADC or AUX input."""

    def open(self, columns: Sequence[int]) -> None:
        """Start receiving these channels. Too few are an `InputError`, here or in a first read."""
        raise NotImplementedError

    def read(self, timeout_s: float) -> Block | None:
        """The next block, or None if none came in time. `EOFError` ends the stream."""
        raise NotImplementedError

    def close(self) -> None:
        pass
