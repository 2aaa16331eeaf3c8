"""The runaway stop of a live session. A person resumes delivery by deleting a file."""

import logging
from contextlib import suppress
from pathlib import Path

from swrnet.runtime.runaway import BURST, Runaway

log = logging.getLogger(__name__)

ADVICE = (
    "Triggers ran {burst} ahead of {limit:.0f} a minute. Stimuli may be triggering one another "
    "through their artefact: raise trigger.lockout_ms, or set trigger.blank_ms. Or the signal is "
    "noisy, or the threshold is too low. Detection and the log go on."
)


class RunawayStop:
    """`flag` exists while delivery is halted. A file works with any source, and with no console."""

    def __init__(self, limit_per_minute: float, flag: Path) -> None:
        self.limit_per_minute, self._flag = limit_per_minute, flag
        self._runaway, self._is_flagged = Runaway(60 / limit_per_minute), False

    @property
    def halted(self) -> bool:
        return self._runaway.halted

    def allows(self, time_s: float) -> bool:
        """`time_s` is on a clock that runs on through gaps and restarts."""
        if not self.halted and not self._runaway.allows(time_s):
            self._raise_alarm()
        return not self.halted

    def resume_if_asked(self) -> None:
        if not self._is_flagged:
            return
        with suppress(OSError):
            # A drive that has gone away must not pass for a person's decision.
            if not self._flag.exists() and self._flag.parent.is_dir():
                self._runaway.resume()
                self._is_flagged = False
                log.info("Delivery is resumed.")

    def close(self) -> None:
        if self._is_flagged:
            with suppress(OSError):
                self._flag.unlink()

    def _raise_alarm(self) -> None:
        advice = ADVICE.format(burst=BURST, limit=self.limit_per_minute)
        with suppress(OSError):
            self._flag.write_text(f"{advice}\nDelete this file to resume.\n", encoding="utf-8")
            self._is_flagged = True
        how = f"delete {self._flag}" if self._is_flagged else "start swrnet again"
        log.error("RUNAWAY: STIMULATION IS HALTED. %s To resume, %s.", advice, how)
