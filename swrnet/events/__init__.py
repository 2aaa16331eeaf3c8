"""Events, and the files that hold them."""

from swrnet.events.events import Events
from swrnet.events.files import read_events, write_events

__all__ = ["Events", "read_events", "write_events"]
