"""How far behind the acquisition the reader is, with no clock shared between the two."""

import math
from collections import deque

# Two quartz clocks differ by a tenth of this at most.
MAX_DRIFT = 1e-3
# Open Ephys' File Reader rounds its blocks down, and so can play this much too slowly.
MAX_RATE_ERROR = 0.1
WINDOW_S, FIRST_WINDOWS, N_WINDOWS = 0.25, 3, 60
RESYNC_S = 1.0


class RateError:
    """By what share the source runs slow.

    The promptest block of each short window gives a point. The median slope between neighbours
    follows a steady error, and takes no notice of a step. `generous` errs on the slow side by as
    much as the arrivals scatter, so that scatter never adds up to a lag.
    """

    def __init__(self) -> None:
        self.share: float | None = None
        self.generous = 0.0
        self._slopes: deque[float] = deque(maxlen=N_WINDOWS)
        self._previous: tuple[float, float] | None = None
        self._best, self._ends_s = (math.inf, 0.0), math.inf

    def add(self, signal_s: float, offset_s: float) -> None:
        self._best = min(self._best, (offset_s, signal_s))
        self._ends_s = min(self._ends_s, signal_s + WINDOW_S)
        if signal_s < self._ends_s:
            return
        if self._previous and (span_s := self._best[1] - self._previous[1]) > 0:
            self._slopes.append((self._best[0] - self._previous[0]) / span_s)
        self._previous, self._best, self._ends_s = self._best, (math.inf, 0.0), math.inf
        if len(self._slopes) >= FIRST_WINDOWS:
            slopes = sorted(min(max(slope, 0.0), MAX_RATE_ERROR) for slope in self._slopes)
            self.share, self.generous = (slopes[int(q * (len(slopes) - 1))] for q in (0.5, 0.7))


class LagClock:
    """Lag is counted from the promptest block so far, so a delay that was always there is unseen.

    A delay that sets in and lasts cannot be told from a source that paused. The clock follows it,
    and keeps its size in `slip_s` until the blocks come early again.
    """

    def __init__(self, max_lag_s: float) -> None:
        self._tolerance_s = max_lag_s / 2
        self.reset()

    def reset(self) -> None:
        self._offset_s, self._signal_s, self._lagging_since_s = math.inf, 0.0, math.inf
        self.rate_error, self.slip_s = RateError(), 0.0

    def arrived(self, now_s: float, signal_s: float, waited: bool) -> float:
        """When a block that ends at `signal_s` could have come. `waited`: no backlog held it up."""
        if waited:  # a backlog says nothing of the source
            self.rate_error.add(signal_s, now_s - signal_s)
        is_known = self.rate_error.share is not None
        drift = MAX_DRIFT + (self.rate_error.generous if is_known else MAX_RATE_ERROR * waited)
        # Drift comes with signal, so a stall earns none.
        expected_s = self._offset_s + drift * (signal_s - self._signal_s)
        lag_s = now_s - signal_s - expected_s
        self._offset_s, self._signal_s = min(expected_s, now_s - signal_s), signal_s
        if self.slip_s and lag_s < (-self._tolerance_s if waited else 0):
            self.slip_s = self.slip_s + lag_s if self.slip_s + lag_s > self._tolerance_s else 0.0
        if lag_s <= self._tolerance_s:
            self._lagging_since_s = math.inf
        elif waited and now_s - self._lagging_since_s > RESYNC_S:
            self.slip_s += lag_s
            self._offset_s, self._lagging_since_s = now_s - signal_s, math.inf
        elif waited:
            self._lagging_since_s = min(self._lagging_since_s, now_s)
        return signal_s + self._offset_s
