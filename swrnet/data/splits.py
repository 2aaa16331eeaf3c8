"""Contiguous parts of a recording: to train on, to validate on and to test on."""

from dataclasses import dataclass

from swrnet.errors import InputError
from swrnet.recordings.intervals import Intervals

MIN_EVENTS = 4


@dataclass(frozen=True)
class Split:
    train: Intervals
    validation: Intervals
    test: Intervals

    @property
    def development(self) -> Intervals:
        """All that may be learned from or chosen on."""
        return self.train | self.validation

    def without(self, spans: Intervals) -> "Split":
        return Split(self.train - spans, self.validation - spans, self.test - spans)


def split_development(
    development: Intervals, test: Intervals, events: Intervals, validation_fraction: float
) -> Split:
    """Validate on the last share of the events. A share of the time might hold none."""
    inside = development.covers(events)
    start_s, stop_s = events.start_s[inside], events.stop_s[inside]
    if len(start_s) < MIN_EVENTS:
        raise InputError(
            f"training needs {MIN_EVENTS} events outside the test part, and there are "
            f"{len(start_s)}. Check the labels with `swrnet info`, or lower data.test_fraction."
        )
    n_validation = min(max(1, round(validation_fraction * len(start_s))), len(start_s) - 2)
    before = Intervals(0, (stop_s[-n_validation - 1] + start_s[-n_validation]) / 2)
    return Split(development & before, development - before, test)
