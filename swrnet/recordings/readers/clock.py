"""From a file's timestamps to a uniform clock, on which gaps keep their length."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swrnet.errors import InputError
from swrnet.progress import progress
from swrnet.recordings.intervals import Intervals
from swrnet.recordings.readers.lazy import Lazy
from swrnet.recordings.recording import Recording

MAX_GAPS = 1_000_000
SCAN_STAMPS = 2**20
COUNTER_STRIDE = 2**16
NOTED_STRAY_S = 0.002
MAX_STRAY_S = 0.1


@dataclass(frozen=True, eq=False)
class Clock:
    """Piece `i` is `lengths[i]` samples, stored from row `rows[i]`, first at time `starts_s[i]`."""

    rate_hz: float
    rows: np.ndarray
    lengths: np.ndarray
    starts_s: np.ndarray
    notes: tuple[str, ...] = ()

    def positions(self, origin_s: float) -> np.ndarray:
        """Where each piece starts on the uniform clock. Rounding never makes two overlap."""
        before = np.cumsum(self.lengths) - self.lengths
        exact = np.clip((self.starts_s - origin_s) * self.rate_hz, 0, 2.0**60)
        return before + np.maximum.accumulate(np.rint(exact).astype(np.int64) - before)

    def spread(self, stored: Any, origin_s: float) -> Any:
        """`stored` rows at their places, with NaN between."""
        starts = self.positions(origin_s)
        stops = starts + self.lengths
        if starts[0] == 0 and self.lengths[0] == stored.shape[0]:
            return stored

        def fetch(start: int, stop: int, columns: list[int]) -> np.ndarray:
            block = np.full((stop - start, len(columns)), np.nan, dtype=np.float32)
            for i in range(np.searchsorted(stops, start, "right"), np.searchsorted(starts, stop)):
                first, last = max(start, int(starts[i])), min(stop, int(stops[i]))
                row = int(self.rows[i] + first - starts[i])
                block[first - start : last - start] = stored[row : row + last - first, columns]
            return block

        return Lazy((int(stops[-1]), stored.shape[1]), fetch)

    def gaps(self, origin_s: float) -> Intervals:
        starts = self.positions(origin_s)
        stops = np.r_[0, (starts + self.lengths)[:-1]]
        apart = stops < starts
        return Intervals(stops[apart] / self.rate_hz, (starts[apart] - 1) / self.rate_hz)

    def applied_to(self, recording: Recording) -> Recording:
        origin_s = float(self.starts_s[0])
        return replace(
            recording,
            raw=self.spread(recording.raw, origin_s),
            rate_hz=self.rate_hz,
            clock_start_s=origin_s,
            gaps=self.gaps(origin_s),
            notes=recording.notes + self.notes,
        )


def clock_from_counter(counter: Any, n_samples: int, rate_hz: float, name: str) -> Clock:
    """`counter[a:b]` numbers the samples. A stretch whose two ends agree is not read."""
    rows = [np.zeros(1, dtype=np.int64)]
    numbers = [np.asarray(counter[0:1], dtype=np.int64)]
    for first in progress(range(0, n_samples - 1, COUNTER_STRIDE), "Checking timestamps"):
        last = min(first + COUNTER_STRIDE, n_samples - 1)
        if int(counter[last : last + 1][0]) - int(counter[first : first + 1][0]) != last - first:
            block = np.asarray(counter[first : last + 1], dtype=np.int64)
            _check_rising(np.diff(block) > 0, first, name)
            jumps = np.flatnonzero(np.diff(block) != 1) + 1
            rows.append(first + jumps)
            numbers.append(block[jumps])
            _check_count(rows, name)
    starts = np.concatenate(rows)
    lengths = np.diff(starts, append=n_samples)
    return Clock(rate_hz, starts, lengths, np.concatenate(numbers) / rate_hz)


def clock_from_times(times_s: Any, name: str) -> Clock:
    """One time for each sample, perhaps rounded or jittered. The rate is measured from them."""
    step_s, jitter_s = usual_step(times_s, name)
    n_samples, rows = len(times_s), [np.zeros(1, dtype=np.int64)]
    firsts_s, lasts_s = [np.asarray(times_s[0:1], dtype=float)], []
    for first in progress(range(0, n_samples - 1, SCAN_STAMPS), "Checking timestamps"):
        block = np.asarray(times_s[first : first + SCAN_STAMPS + 1], dtype=np.float64)
        _check_rising(np.isfinite(block[1:]) & (np.diff(block) > -step_s / 2), first, name)
        rounding_s = float(np.spacing(np.abs(times_s[first : first + len(block)][-1:]))[0])
        jumps = np.flatnonzero(np.diff(block) > 1.5 * step_s + max(jitter_s, rounding_s)) + 1
        rows.append(first + jumps)
        firsts_s.append(block[jumps])
        lasts_s.append(block[jumps - 1])
        _check_count(rows, name)
    starts, starts_s = np.concatenate(rows), np.concatenate(firsts_s)
    covered_s = float((np.concatenate([*lasts_s, block[-1:]]) - starts_s).sum())
    rate_hz = _tidy_rate(n_samples - len(starts), covered_s, jitter_s + rounding_s)
    clock = Clock(rate_hz, starts, np.diff(starts, append=n_samples), starts_s)
    checked = np.unique(np.linspace(0, n_samples - 1, 1000).astype(np.int64))
    return _with_stray(clock, checked, np.asarray(times_s[checked], dtype=float), name)


def usual_step(times: Any, name: str) -> tuple[float, float]:
    """The step between neighbouring times, and how much it varies."""
    head = np.asarray(times[:10_000], dtype=np.float64)
    _check_rising(np.isfinite(head), -1, name)
    steps = np.diff(head) if len(head) > 1 else np.zeros(1)
    low, high = np.quantile(steps, [0.05, 0.95], method="nearest")
    step = float(steps[np.abs(steps) <= 1.5 * abs(high)].mean())
    if not step > 0:
        raise InputError(
            f"The times in {name} do not rise from sample to sample. Save them with more decimals, "
            "or leave them out and give data.rate_hz."
        )
    return step, float(high - low)


def clock_from_records(
    starts_s: np.ndarray, counts: np.ndarray, size: int, rate_hz: float, name: str
) -> Clock:
    """Records of `size` rows, of which the first `counts` hold samples. `rate_hz` is nominal."""
    if counts.max() > size or not counts.any():
        raise InputError(f"The records of {name} are damaged or empty. Copy the file again.")
    rows, starts_s = np.flatnonzero(counts) * size, starts_s[counts > 0]
    counts, steps_s = counts[counts > 0], np.diff(starts_s)
    _check_rising(steps_s > 0, 0, name, "record")
    step_s = float(np.median(steps_s / counts[:-1])) if len(steps_s) > 2 else 1 / rate_hz
    if abs(step_s * rate_hz - 1) > 0.01:
        raise InputError(
            f"The header of {name} says {rate_hz:g} Hz, but its timestamps say {1 / step_s:g} Hz. "
            "Export it again."
        )
    joined = steps_s - counts[:-1] * step_s < 0.9 * step_s
    if joined.any():
        rate_hz = _tidy_rate(counts[:-1][joined].sum(), steps_s[joined].sum(), 2e-6, rate_hz)
    firsts = np.flatnonzero(np.r_[True, ~joined | (counts[:-1] < size)])
    clock = Clock(rate_hz, rows[firsts], np.add.reduceat(counts, firsts), starts_s[firsts])
    return _with_stray(clock, rows, starts_s, name)


def _tidy_rate(n_steps: int, span_s: float, error_s: float, nominal_hz: float = 0.0) -> float:
    """The nominal or whole-number rate if the times cannot tell it from the measured one."""
    measured_hz = float(n_steps / span_s)
    tidy_hz = nominal_hz or float(round(measured_hz))
    fits = tidy_hz > 0 and abs(n_steps / tidy_hz - span_s) <= max(error_s, 0.05 / measured_hz)
    return tidy_hz if fits else measured_hz


def _with_stray(clock: Clock, rows: np.ndarray, times_s: np.ndarray, name: str) -> Clock:
    piece = np.searchsorted(clock.rows, rows, "right") - 1
    placed = clock.positions(times_s[0])[piece] + rows - clock.rows[piece]
    stray_s = float(np.abs(times_s - times_s[0] - placed / clock.rate_hz).max())
    text = f"The timestamps of {name} stray up to {1000 * stray_s:.0f} ms from an even rate"
    if stray_s > MAX_STRAY_S:
        raise InputError(f"{text}. Resample it to one rate.")
    noted = stray_s > max(NOTED_STRAY_S, 1 / clock.rate_hz)
    return replace(clock, notes=(f"{text}, so event times may too.",) if noted else ())


def _check_rising(rising: np.ndarray, first: int, name: str, unit: str = "sample") -> None:
    if not rising.all():
        raise InputError(
            f"The timestamps of {name} are missing or go back at {unit} "
            f"{first + 1 + int(rising.argmin())}. It is damaged, or joins several recordings: "
            "split it there."
        )


def _check_count(rows: list[np.ndarray], name: str) -> None:
    if sum(map(len, rows)) > MAX_GAPS:
        raise InputError(f"{name} has over {MAX_GAPS:,} gaps: its timestamps are damaged.")
