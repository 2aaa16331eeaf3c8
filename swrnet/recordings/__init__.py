"""Recordings: opening, reading and resampling them."""

from typing import TYPE_CHECKING, Any

from swrnet.recordings.readers import open_recording
from swrnet.recordings.recording import Recording

if TYPE_CHECKING:
    from swrnet.events import Events, read_events, write_events

__all__ = ["Events", "Recording", "open_recording", "read_events", "write_events"]


def __getattr__(name: str) -> Any:
    """The public names for events. Their package builds on this one, so it is imported late."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from swrnet import events

    return getattr(events, name)
