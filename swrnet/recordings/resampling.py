"""The causal resampler in front of every detector, and the zero-phase one for labelling."""

import math
from fractions import Fraction
from typing import Self

import numpy as np
from scipy import signal

from swrnet.errors import InputError
from swrnet.progress import progress
from swrnet.recordings.recording import BLOCK_VALUES, Recording
from swrnet.settings import Count, Settings

NATIVE_RATE_LIMIT_HZ = 2000.0
PREFERRED_RATE_HZ = 1250.0
# Linear interpolation is good to 60 dB in the protected band once it works this finely.
OVERSAMPLING = 16
MAX_UP, MAX_DOWN = 100, 10_000
# Up to this step, the whole filter as one polynomial is exact to float32, and quicker to run.
MAX_STEP_IN_ONE_PIECE = 40


def default_division(rate_hz: float) -> int:
    """1 up to 2 kHz; above, the whole-number divisor that lands nearest 1250 Hz."""
    if rate_hz <= NATIVE_RATE_LIMIT_HZ:
        return 1
    below = math.floor(rate_hz / PREFERRED_RATE_HZ)
    return min(below, below + 1, key=lambda n: abs(rate_hz / n - PREFERRED_RATE_HZ))


def default_model_rate_hz(rate_hz: float) -> float:
    return rate_hz / default_division(rate_hz)


class ResamplerDesign(Settings):
    """Repeat each sample `repeat` times, filter with `sos`, then read off output `k` at position
    `k * step_numerator / step_denominator` by linear interpolation.
    """

    input_rate_hz: float
    repeat: Count
    sos: list[list[float]]
    step_numerator: Count
    step_denominator: Count

    @classmethod
    def between(cls, input_rate_hz: float, output_rate_hz: float) -> Self:
        """Up to a quarter of the slower rate: flat to 1%, with aliases and images 40 dB down."""
        if not 1 / MAX_UP <= input_rate_hz / output_rate_hz <= MAX_DOWN:
            raise InputError(
                f"Input at {input_rate_hz:g} Hz cannot feed a model at {output_rate_hz:g} Hz. "
                "Check the rate, which is in Hz."
            )
        ratio = Fraction(input_rate_hz / output_rate_hz).limit_denominator(10**6)
        slower_hz = min(input_rate_hz, output_rate_hz)
        repeat = (
            1 if ratio.denominator == 1 else math.ceil(OVERSAMPLING * slower_hz / input_rate_hz)
        )
        sos = [] if ratio == 1 else _low_pass(0.75 * slower_hz, input_rate_hz * repeat).tolist()
        if repeat > 1:
            sos.append(_undo_repeating(repeat, 0.22 * slower_hz / input_rate_hz))
        step = ratio * repeat
        return cls(
            input_rate_hz=input_rate_hz,
            repeat=repeat,
            sos=sos,
            step_numerator=step.numerator,
            step_denominator=step.denominator,
        )

    def n_outputs(self, n_inputs: int) -> int:
        return (n_inputs * self.repeat - 1) * self.step_denominator // self.step_numerator + 1

    def times_s(self, n_outputs: int) -> np.ndarray:
        """When each output can first be known: the time of the newest input that it uses."""
        times_s = np.empty(n_outputs)
        for start in range(0, n_outputs, 2**20):  # in blocks, to spare memory
            outputs = np.arange(start, min(start + 2**20, n_outputs), dtype=np.int64)
            positions = -(outputs * -self.step_numerator // self.step_denominator)
            times_s[outputs] = positions // self.repeat / self.input_rate_hz
        return times_s


def _low_pass(stop_hz: float, rate_hz: float) -> np.ndarray:
    """The widest, so the quickest, 5th-order elliptic filter that is 41 dB down at `stop_hz`."""
    stop_to_pass_ratio = 1.55
    warped = math.tan(math.pi * stop_hz / rate_hz) / stop_to_pass_ratio
    pass_hz = math.atan(warped) * rate_hz / math.pi
    return np.asarray(signal.ellip(5, 0.05, 41, pass_hz, output="sos", fs=rate_hz))


def _undo_repeating(repeat: int, cycles_per_input: float) -> list[float]:
    """A section that gives back what repeating samples takes from the band.

    It is exact at `cycles_per_input` and at 0 Hz. It has one zero and no pole, so it adds no delay.
    """
    half_angle = math.pi * cycles_per_input / repeat
    loss = math.sin(repeat * half_angle) / (repeat * math.sin(half_angle))
    slope = (math.sqrt(1 + (loss**-2 - 1) / math.sin(half_angle) ** 2) - 1) / 2
    return [1 + slope, -slope, 0.0, 1.0, 0.0, 0.0]


class Resampler:
    """Causal and stateful: any division of the input into blocks gives the same output."""

    def __init__(self, design: ResamplerDesign, n_channels: int) -> None:
        self.design = design
        self._filters = [(row[:3], row[3:]) for row in np.array(design.sos)]
        if design.sos and design.step_numerator <= MAX_STEP_IN_ONE_PIECE * design.step_denominator:
            self._filters = [signal.sos2tf(design.sos)]
        self._states = [np.zeros((max(len(b), len(a)) - 1, n_channels)) for b, a in self._filters]
        self._previous = np.zeros((1, n_channels))
        self._unread: tuple[np.ndarray, ...] = ()
        self._unchanged = not design.sos
        self.n_in = self._n_out = 0

    def process(self, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The new float32 output, and for each the index of the newest input sample it used."""
        first = self.n_in
        self.n_in += len(block)
        if self._unchanged or len(block) == 0:
            return block.astype(np.float32, copy=False), np.arange(first, self.n_in)
        if self.design.n_outputs(self.n_in) == self._n_out:
            # Calling the filter costs more than the filtering, so wait until an output is due.
            self._unread += (block.copy(),)
            return block[:0].astype(np.float32), np.arange(0)
        if self._unread:
            block, self._unread = np.concatenate([*self._unread, block]), ()
            first = self.n_in - len(block)
        repeat = self.design.repeat
        smooth = self._smooth(block if repeat == 1 else np.repeat(block, repeat, axis=0))
        if repeat == self.design.step_denominator == 1:
            step = self.design.step_numerator
            start, self._n_out = self._n_out * step, self.design.n_outputs(self.n_in)
            output = smooth[start - first :: step]
            return output.astype(np.float32), np.arange(start, self.n_in, step)
        newest, shortfall = self._due_positions()
        rows = newest - first * repeat
        output = smooth[rows]
        if self.design.step_denominator > 1:
            before = np.concatenate([self._previous, smooth])[rows]
            output += (before - output) * shortfall[:, None]
            self._previous = smooth[-1:]
        return output.astype(np.float32), newest // repeat

    def _smooth(self, x: np.ndarray) -> np.ndarray:
        before, self._states = self._states, []
        for (b, a), state in zip(self._filters, before, strict=True):
            x, state = signal.lfilter(b, a, x, 0, state)
            self._states.append(state)
        return x

    def _due_positions(self) -> tuple[np.ndarray, np.ndarray]:
        """For each output now due: the filtered sample at or after it, and how far after."""
        numerator, denominator = self.design.step_numerator, self.design.step_denominator
        n_due = self.design.n_outputs(self.n_in)
        # Python's integers carry the large part, so no run is long enough to overflow.
        whole, rest = divmod(self._n_out * numerator, denominator)
        positions = rest + np.arange(n_due - self._n_out, dtype=np.int64) * numerator
        self._n_out = n_due
        ceiling = -(-positions // denominator)
        return whole + ceiling, ceiling - positions / denominator


def read_decimated(
    recording: Recording, channels: list[int], start: int = 0, stop: int | None = None
) -> tuple[np.ndarray, float]:
    """Samples at the default model rate with no delay, and that rate. It looks ahead.

    `start` and `stop` count the recording's own samples. NaN spreads by ten output samples.
    """
    division = default_division(recording.rate_hz)
    stop = recording.n_samples if stop is None else min(stop, recording.n_samples)
    margin = 0 if division == 1 else 10 * division
    length = max(1, BLOCK_VALUES // (len(channels) * division)) * division
    output = np.empty((-(-(stop - start) // division), len(channels)), dtype=np.float32)
    for first in progress(range(start, stop, length), "Reading"):
        last = min(first + length, stop)
        lead = min(margin, first // division * division)
        block = recording.read(first - lead, last + margin, channels)
        if division > 1:
            block = signal.resample_poly(block, 1, division, axis=0, padtype="edge")
        rows = output[(first - start) // division : -(-(last - start) // division)]
        rows[:] = block[lead // division :][: len(rows)]
    return output, recording.rate_hz / division
