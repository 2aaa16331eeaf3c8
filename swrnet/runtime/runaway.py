"""The stop for a detector that keeps firing, as when each stimulus' artefact triggers the next."""

import math

from swrnet.runtime.model_file import ModelInfo

# This many stimuli may run ahead of the limit. Real bursts of ripples run ahead by ten at most.
BURST = 24
BASE_PER_MINUTE, TIMES_SCORED = 60.0, 3.0
UNKNOWN_PER_MINUTE = 20.0


def limit_per_minute(info: ModelInfo) -> float:
    """The lasting rate of stimuli that counts as a runaway for this model."""
    rates = [rate for part in info.performance.values() if (rate := _scored_per_minute(part))]
    return BASE_PER_MINUTE + TIMES_SCORED * max(rates, default=UNKNOWN_PER_MINUTE)


def _scored_per_minute(figures: object) -> float | None:
    """Files from the first release hold only the false triggers' rate, and their share."""
    match figures:
        case {"triggers_per_minute": float(rate) | int(rate)}:
            pass
        case {"false_per_minute": float(false), "precision": float(precision)} if precision < 1:
            rate = false / (1 - precision)
        case _:
            return None
    return rate if 0 < rate < math.inf else None


class Runaway:
    """Each stimulus adds `interval` to a debt that time pays off. At over `BURST` intervals of
    debt it halts, and stays halted until `resume`. Times are in any one unit.
    """

    def __init__(self, interval: float) -> None:
        self._interval = interval
        self.halted, self._paid_at = False, -math.inf

    def allows(self, now: float) -> bool:
        """Count a stimulus that is due, and say whether it may go out."""
        if not self.halted:
            self._paid_at = max(self._paid_at, now) + self._interval
            self.halted = self._paid_at - now > BURST * self._interval
        return not self.halted

    def resume(self) -> None:
        self.halted, self._paid_at = False, -math.inf
