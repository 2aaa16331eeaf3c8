"""What a model file does on the real recordings, as they are and as another day might make them.

Every figure here comes from `StreamingDetector` on the exported file.
"""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal
from trials import triggers_s

from swrnet.labelling import preset
from swrnet.recordings import Recording, open_recording, read_events
from swrnet.recordings.intervals import Intervals
from swrnet.scoring.matching import match

REST_ENVELOPE_UV, REST_RATE_HZ = 13.2, 1500
FIRST_MINUTE = Intervals(0, 60)
# Each takes samples and their times, both as columns.
CHANGES = {
    "same": lambda lfp, times_s: lfp,
    "half": lambda lfp, times_s: lfp / 2,
    "double": lambda lfp, times_s: lfp * 2,
    "falling": lambda lfp, times_s: lfp * (1 - 0.25 * times_s / times_s[-1]),
    "hum": lambda lfp, times_s: lfp + hum(times_s),
}


def hum(times_s: np.ndarray) -> np.ndarray:
    """Mains a little off 60 Hz, with 25 µV of its third harmonic inside the ripple band."""
    phase = 2 * np.pi * 60.02 * times_s
    return 100 * np.sin(phase) + 25 * np.sin(3 * phase)


class Third:
    """One fold's test part of an animal."""

    def __init__(self, data: Path, animal: str, fold: int) -> None:
        self.recording = open_recording(data / animal / f"{animal}.lfp")
        self.events = read_events(data / animal / "reference-events.csv", self.recording)
        self.start_s, self.stop_s = self.recording.duration_s * np.array([fold, fold + 1]) / 3

    def figures(self, detector: Any, delay_ms: float = 0.0) -> dict[str, float]:
        """The detector runs from the recording's start, and only this third counts."""
        fired_s = triggers_s(detector, self.recording)
        outcome = match(fired_s, self.events, Intervals(self.start_s, self.stop_s))
        return outcome.metrics(delay_ms=delay_ms)

    def another_day(self, detector: Any) -> dict[str, dict[str, float]]:
        """For each of `CHANGES`, the detector starts afresh at this third's first sample."""
        rate_hz, whole = self.recording.rate_hz, Intervals(0, self.stop_s - self.start_s)
        lfp = self.recording.read(round(self.start_s * rate_hz), round(self.stop_s * rate_hz))
        times_s = np.arange(len(lfp))[:, None] / rate_hz
        events = Intervals(self.events.start_s - self.start_s, self.events.stop_s - self.start_s)
        found = {}
        for name, change in CHANGES.items():
            changed = Recording(change(lfp, times_s).astype(np.float32), rate_hz)
            fired_s = triggers_s(detector, changed)
            found[name] = {
                "f1": match(fired_s, events, whole).metrics()["f1"],
                "later_f1": match(fired_s, events, whole - FIRST_MINUTE).metrics()["f1"],
                "first_minute": int(FIRST_MINUTE.contains(fired_s).sum()),
            }
        return found


def chewing_triggers(data: Path, detector: Any) -> int | None:
    """On rat-chewing, scaled to rat-rest's median ripple envelope. It has only one channel."""
    if detector.channels != [0]:
        return None
    raw = np.load(data / "rat-chewing/rat-chewing.npy").reshape(-1, 1).astype(np.float32)
    lfp = signal.resample_poly(raw, REST_RATE_HZ, 1000).astype(np.float32)
    lfp *= REST_ENVELOPE_UV / np.median(preset("thesis").envelope(lfp, REST_RATE_HZ))
    return len(triggers_s(detector, Recording(lfp, REST_RATE_HZ)))
