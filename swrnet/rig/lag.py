"""How far behind the acquisition the reader is, with no clock shared between the two."""

import logging
import math

log = logging.getLogger(__name__)

# Two quartz clocks differ by a tenth of this at most.
MAX_DRIFT = 1e-3
RESYNC_S = 1.0


class LagClock:
    """Lag is counted from the promptest block so far, so a constant delay does not show."""

    def __init__(self, max_lag_s: float) -> None:
        self._max_lag_s = max_lag_s
        self.reset()

    def reset(self) -> None:
        self._offset_s, self._arrived_s, self._lagging_since_s = math.inf, 0.0, math.inf

    def arrived(self, now_s: float, signal_s: float, waited: bool) -> float:
        """When a block that ends at `signal_s` could have come. `waited`: no backlog held it up."""
        drift_s = MAX_DRIFT * (now_s - self._arrived_s)
        self._offset_s, self._arrived_s = min(self._offset_s + drift_s, now_s - signal_s), now_s
        lag_s = now_s - signal_s - self._offset_s
        if lag_s <= self._max_lag_s / 2:
            self._lagging_since_s = math.inf
        elif waited and now_s - self._lagging_since_s > RESYNC_S:
            log.warning("The source's clock slipped by %.0f ms. Following it.", 1000 * lag_s)
            self._offset_s, self._lagging_since_s = now_s - signal_s, math.inf
        elif waited:
            self._lagging_since_s = min(self._lagging_since_s, now_s)
        return signal_s + self._offset_s
