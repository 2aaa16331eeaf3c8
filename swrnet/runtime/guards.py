"""Optional stages around a detector: the veto, blanking, and a watch on the amplitude."""

import copy
import logging
from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy import signal

from swrnet.runtime.front_end import FrontEnd, WarmUp, hold_samples
from swrnet.runtime.trigger import TriggerSettings
from swrnet.settings import check_below_nyquist

log = logging.getLogger(__name__)

FADE_MS = 50.0
WATCH_SAMPLES = 200
WATCH_STEP_S = 0.01
FAR_RATIO, NEAR_RATIO = 5.0, 3.0
MAD_TO_SD = 1.4826


class Veto:
    """True while a high-passed noise channel exceeds a level, or is bad, and just after."""

    def __init__(self, settings: TriggerSettings, front_end: FrontEnd, rate_hz: float) -> None:
        check_below_nyquist(settings.veto_highpass_hz, rate_hz, "trigger.veto_highpass_hz")
        self._front_end, self._level_uv = front_end, settings.veto_uv
        self._filter = signal.butter(2, settings.veto_highpass_hz, "highpass", fs=rate_hz)
        self._state = np.zeros(2)
        self._hold = WarmUp(settings.veto_hold_ms, rate_hz)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(
            vars(self), _front_end=copy.copy(self._front_end), _hold=copy.copy(self._hold)
        )
        return twin

    def process(self, column: np.ndarray) -> np.ndarray:
        """For `(time, 1)` input, one value for each sample at the model's rate."""
        # A quiet line may well be flat, and is no reason to veto.
        lfp, _, suspect = self._front_end.process(column, n_held=len(column))
        if len(lfp) == 0:
            return suspect
        noise, self._state = signal.lfilter(*self._filter, lfp[:, 0], zi=self._state)
        return self._hold.process(suspect | (np.abs(noise) > self._level_uv))


class Blanker:
    """Holds the input still for a while after a stimulus.

    The signal has moved on by then. The difference fades out, since a step would ring in a
    band-pass filter and trigger the next stimulus.
    """

    def __init__(self, blank_ms: float, rate_hz: float, n_channels: int, limit_uv: float) -> None:
        self._length, self._fade = hold_samples(blank_ms, rate_hz), hold_samples(FADE_MS, rate_hz)
        self._limit_uv = limit_uv
        self._last = self._step = np.zeros(n_channels, dtype=np.float32)
        self.stop = -self._fade

    def start(self, after_sample: int) -> None:
        self.stop = after_sample + 1 + self._length

    def process(self, block: np.ndarray, first: int) -> np.ndarray:
        """`first` is the index of the block's first sample."""
        block, resume = block.copy(), self.stop - first
        block[: max(resume, 0)] = self._last
        if 0 <= resume < len(block):
            usable = np.abs(block[resume]) < self._limit_uv
            self._step = np.where(usable, self._last - block[resume], np.float32(0))
        rows = np.arange(max(resume, 0), min(resume + self._fade, len(block)))
        weights = (1 - (rows - resume) / self._fade).astype(np.float32)
        # A saturated sample must still look saturated.
        block[rows] += weights[:, None] * self._step * (np.abs(block[rows]) < self._limit_uv)
        if len(block):
            self._last = block[-1].copy()
        return block


class AmplitudeWatch:
    """Warns when a channel's size, over two seconds, is far from that in the training data."""

    def __init__(self, sd_uv: Sequence[float], channels: Sequence[int], rate_hz: float) -> None:
        self._expected_uv, self._channels = np.array(sd_uv), list(channels)
        self._stride = max(1, round(WATCH_STEP_S * rate_hz))
        self._rows = np.empty((WATCH_SAMPLES, len(sd_uv)), dtype=np.float32)
        self._n_rows = self._wait = 0
        self.far = np.zeros(len(sd_uv), dtype=bool)

    def process(self, lfp: np.ndarray) -> None:
        if self._wait >= len(lfp):
            self._wait -= len(lfp)
            return
        picked = lfp[self._wait :: self._stride]
        self._wait = (self._wait - len(lfp)) % self._stride
        while len(picked):
            part = picked[: WATCH_SAMPLES - self._n_rows]
            self._rows[self._n_rows : self._n_rows + len(part)] = part
            self._n_rows, picked = (self._n_rows + len(part)) % WATCH_SAMPLES, picked[len(part) :]
            if self._n_rows == 0:
                self._judge()

    def _judge(self) -> None:
        # From the quartiles, so that one artefact does not raise the alarm.
        ordered = np.sort(self._rows, axis=0)
        sd_uv = MAD_TO_SD * (ordered[3 * WATCH_SAMPLES // 4] - ordered[WATCH_SAMPLES // 4]) / 2
        ratio, expected_uv = np.where(self.far, NEAR_RATIO, FAR_RATIO), self._expected_uv
        far = ((sd_uv * ratio < expected_uv) | (sd_uv > ratio * expected_uv)) & (expected_uv > 0)
        for index in np.flatnonzero(far & ~self.far):
            log.warning(
                "CHECK CHANNEL %d: its SD is %.3g µV, against %.3g µV in training. It is dead, "
                "or it is the wrong channel, or its unit is not µV. Do not trust the triggers.",
                self._channels[index],
                sd_uv[index],
                expected_uv[index],
            )
        self.far = far
