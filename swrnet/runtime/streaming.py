"""An exported detector, fed block by block."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from swrnet.errors import InputError
from swrnet.runtime.front_end import FrontEnd, WarmUp
from swrnet.runtime.model_file import load_model
from swrnet.runtime.trigger import Trigger


@dataclass(frozen=True, eq=False)
class StreamingResult:
    """New `scores`, the newest input sample that each used, and the samples to stimulate at."""

    scores: np.ndarray
    samples: np.ndarray
    triggers: np.ndarray


class StreamingDetector:
    """Indices count input samples from construction or `reset()`."""

    def __init__(
        self,
        path: str | Path,
        input_rate_hz: float | None = None,
        channels: Sequence[int] | None = None,
    ) -> None:
        self._network, self.info = load_model(path)
        self.input_rate_hz = self.info.rate_hz if input_rate_hz is None else input_rate_hz
        self.channels = list(self.info.channels if channels is None else channels)
        if len(self.channels) != len(self.info.channels):
            raise InputError(f"The model takes {len(self.info.channels)} channels: list that many.")
        self.threshold = self.info.trigger.threshold
        self.reset()

    def reset(self) -> None:
        self._network.reset()
        self._front_end = FrontEnd(self.input_rate_hz, self.info.rate_hz, len(self.channels))
        self._warm_up = WarmUp(self.info.trigger.warmup_ms, self.info.rate_hz)
        self._trigger = Trigger(self.info.trigger, self.info.rate_hz)

    def process(self, block: np.ndarray) -> StreamingResult:
        """Take `(samples, all of the recording's channels)` in µV, of any length."""
        chosen = np.asarray(block)[:, self.channels].astype(np.float32)
        lfp, samples, suspect = self._front_end.process(chosen)
        scores = self._network.process(lfp)
        self._trigger.threshold = self.threshold
        fired = self._trigger.process(scores, self._warm_up.process(suspect))
        return StreamingResult(scores, samples, samples[fired])
