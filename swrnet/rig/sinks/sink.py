"""What every sink is, and the simplest one."""

import io
import os
import sys


class Busy(Exception):
    """The sink is sound, but has withheld this stimulus."""


class Sink:
    """After `open`, a sink has a thread of its own, so it may block. It fails by raising."""

    name: str
    # The width of a pulse that swrnet itself times.
    pulse_ms: float = 0.0
    # How many more of the source's blocks pass before the stimulus goes out.
    n_blocks_late: int = 0

    def open(self) -> None:
        """Raise an `InputError` for what waiting cannot mend."""

    def start(self) -> bool:
        """Begin the coming `send` if that cannot block or fail, and say whether it has begun.

        The detector's thread calls this on an idle sink, to save waking the sink's own.
        """
        return False

    def send(self, sample: int, time_s: float) -> None:
        """Return once the stimulus has begun."""
        raise NotImplementedError

    def finish(self) -> None:
        """End the stimulus. It follows each `send`, even a failed one."""

    def check(self) -> None:
        """Look at an idle connection, and mend it if it broke."""

    def close(self) -> None:
        pass


class StandardOutput(Sink):
    """One line for each trigger: `time_s,sample`."""

    name = "stdout"

    def send(self, sample: int, time_s: float) -> None:
        line = f"{time_s:.6f},{sample}\n"
        try:
            # Past Python's buffer, whose lock a full pipe would hold when the program ends.
            os.write(sys.stdout.fileno(), line.encode())
        except io.UnsupportedOperation:
            sys.stdout.write(line)
