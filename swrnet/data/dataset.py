"""The one windowed dataset that every detector learns from."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
import torch
from torch.utils.data import Dataset

from swrnet.data.prepared import Prepared
from swrnet.detectors.detector import Window
from swrnet.errors import InputError
from swrnet.recordings.intervals import Intervals

Part = Literal["train", "validation", "development"]
IN_ORDER_SAMPLES = 2**15


class Place(NamedTuple):
    """Samples `start` to `stop` of one of the recordings."""

    prepared: int
    start: int
    stop: int


class WindowedDataset(Dataset[Window]):
    """Windows that each lie within one span of `part`, so that none crosses a split or an
    excluded stretch. They come in order, each sample counted once, or are drawn `around` moments.
    """

    def __init__(self, corpus: Sequence[Prepared], part: Part, warmup: int) -> None:
        self.corpus, self.warmup = corpus, warmup
        self.targets = [s.labels.events.mask(s.rate_hz, len(s.lfp)) for s in corpus]
        self.spans: list[Intervals] = [prepared.usable(part) for prepared in corpus]
        self._ranges = [
            np.reshape(spans.sample_ranges(prepared.rate_hz, len(prepared.lfp)), (-1, 2)).astype(
                int
            )
            for prepared, spans in zip(corpus, self.spans, strict=True)
        ]
        self.places = [
            Place(index, first - warmup, min(first + IN_ORDER_SAMPLES, stop))
            for index, ranges in enumerate(self._ranges)
            for start, stop in ranges.tolist()
            for first in range(start + warmup, stop, IN_ORDER_SAMPLES)
        ]
        if not self.places:
            raise InputError(
                f"No stretch of the {part} part outlasts the detector's warm-up of "
                f"{warmup / corpus[0].rate_hz:.2f} s. Use a longer recording."
            )

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, index: int) -> Window:
        return self.window(self.places[index])

    def __iter__(self) -> Iterator[Window]:
        return map(self.window, self.places)

    def window(self, place: Place) -> Window:
        rows = slice(place.start, place.stop)
        lfp = torch.from_numpy(np.array(self.corpus[place.prepared].lfp[rows]))
        return Window(
            lfp,
            torch.from_numpy(self.targets[place.prepared][rows].astype(np.float32)),
            self.warmup,
        )

    def around(self, prepared: int, centres: np.ndarray, length: int) -> np.ndarray:
        """Starts of windows centred on these samples, moved as needed to stay inside a span."""
        ranges = self._ranges[prepared]
        ranges = ranges[ranges[:, 1] - ranges[:, 0] >= length]
        if len(ranges) == 0:
            raise InputError(
                f"{self.corpus[prepared].recording.name} has no unbroken "
                f"{length / self.corpus[prepared].rate_hz:.1f} s to train on. "
                "Use a longer recording, or a detector that is not a network."
            )
        first, stop = ranges[np.maximum(np.searchsorted(ranges[:, 0], centres, "right") - 1, 0)].T
        return np.asarray(np.clip(centres - length // 2, first, stop - length))
