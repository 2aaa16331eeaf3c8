"""Events: stretches of time with properties."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from swrnet.recordings.intervals import Intervals


class Events(Intervals):
    """Intervals with further `columns`, one value per event, such as `peak_s`."""

    def __init__(
        self,
        start_s: ArrayLike = (),
        stop_s: ArrayLike = (),
        columns: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        super().__init__(start_s, stop_s)
        self.columns = {
            key: np.asarray(cells)[self._order] for key, cells in (columns or {}).items()
        }

    def __getitem__(self, which: Any) -> Self:
        """The events picked by a mask, a slice or a list of indices."""
        columns = {key: cells[which] for key, cells in self.columns.items()}
        return type(self)(self.start_s[which], self.stop_s[which], columns)

    def within(self, spans: Intervals) -> Self:
        return self[spans.covers(self)]
