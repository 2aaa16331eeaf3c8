"""Recordings and events: reading, writing, resampling and simulating them."""

from swrnet.recordings.event_files import read_events, write_events
from swrnet.recordings.events import Events
from swrnet.recordings.readers import open_recording
from swrnet.recordings.recording import Recording

__all__ = ["Events", "Recording", "open_recording", "read_events", "write_events"]
