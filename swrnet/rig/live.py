"""The live loop: blocks from a source, through a detector, to the sinks."""

import logging
import math
import threading
import time
from collections import Counter, deque
from typing import Any

import numpy as np

from swrnet.errors import InputError
from swrnet.rig.delivery import Delivery, Entry
from swrnet.rig.lag import LagClock
from swrnet.rig.sources.source import Block, Malformed, Source
from swrnet.runtime.streaming import StreamingDetector
from swrnet.runtime.trigger import Decision

log = logging.getLogger(__name__)

POLL_S = 0.1
SILENCE_S = 2.0
# A gap up to this long is bridged, so that the lock-out and the cap carry on across it.
MAX_BRIDGED_S = 1.0
REPEAT_WARNING_S = 1.0
REHEARSE_FROM_S, REHEARSE_EVERY_S, REHEARSE_UNTIL_S = 0.003, 0.001, 0.01
RECENT_BLOCKS = 1000
FAULTS = ("bad_samples", "gaps", "missing_samples", "malformed_messages", "restarts")


class LiveLoop:
    """An acquisition is a stretch of rising sample numbers. Each has its own clock."""

    def __init__(
        self,
        detector: StreamingDetector,
        source: Source,
        delivery: Delivery,
        max_lag_ms: float | None,
    ) -> None:
        self.detector, self.source, self.delivery = detector, source, delivery
        self.faults = Counter(dict.fromkeys(FAULTS, 0))
        self.acquisitions: list[dict[str, Any]] = []
        self.n_samples, self.signal_s, self.slowest_s = 0, 0.0, 0.0
        self.compute_s: deque[float] = deque(maxlen=RECENT_BLOCKS)
        self._max_lag_s = max_lag_ms / 1000 if max_lag_ms and source.live else math.inf
        self._clock = LagClock(self._max_lag_s)
        self._origin = 0  # the source's number for the detector's sample 0
        self._last_lfp: np.ndarray | None = None
        self._next_due_s = 0.0
        self._warned_s: dict[str, float] = {}

    def run(self, stop: threading.Event, duration_s: float = math.inf) -> None:
        """Until the source ends, `stop` is set, or `duration_s` of signal have passed."""
        heard_s, waited = time.perf_counter(), False
        while not stop.is_set() and self.signal_s < duration_s - 1e-9:
            if self.delivery.error:
                raise InputError(f"Stopped: the log cannot be written ({self.delivery.error}).")
            try:
                block = self.source.read(self._prepare_to_wait() if waited else 0)
            except EOFError:
                return
            except Malformed as reason:
                self._fault("malformed_messages", f"Skipped a message: {reason}.")
                continue
            if block is not None:
                heard_s = time.perf_counter()
                self._take(block, heard_s, waited)
            elif time.perf_counter() - heard_s > SILENCE_S:
                log.warning("No signal from %s. Waiting for it.", self.source.name)
                heard_s = math.inf
            waited = block is None

    def _prepare_to_wait(self) -> float:
        """How long to wait for a block. Rehearse shortly before one is due.

        The CPU's caches go cold between blocks, which makes the detector several times slower.
        """
        early_s = self._next_due_s - time.perf_counter()
        if self._last_lfp is None or early_s < -REHEARSE_UNTIL_S:
            return POLL_S
        if early_s > REHEARSE_FROM_S:
            return min(POLL_S, max(early_s - REHEARSE_FROM_S, REHEARSE_EVERY_S))
        self.detector.rehearse(self._last_lfp)
        return REHEARSE_EVERY_S

    def _take(self, block: Block, arrived_s: float, waited: bool) -> None:
        lfp, first, rate_hz = block
        self._follow(block)
        due_s = self._clock.arrived(arrived_s, (first + len(lfp)) / rate_hz, waited)
        n_bad = self.detector.n_bad_samples
        decisions = self.detector.process(lfp).decisions
        done_s = time.perf_counter()
        compute_s, due_s = done_s - arrived_s, due_s if self.source.live else arrived_s
        for decision in decisions:
            self._submit(decision, compute_s, due_s)
        if n_bad := self.detector.n_bad_samples - n_bad:
            cause = f"Missing, saturated or jumping values near {first / rate_hz:.3f} s"
            self._fault("bad_samples", f"{cause}: no triggers until they pass.", n_bad)
        self.acquisitions[-1]["stop_sample"] = first + len(lfp)
        # Short blocks keep the caches warm by themselves.
        self._last_lfp = lfp if len(lfp) / rate_hz > 2 * REHEARSE_FROM_S else None
        self._next_due_s = due_s + len(lfp) / rate_hz
        self.n_samples += len(lfp)
        self.signal_s += len(lfp) / rate_hz
        self.compute_s.append(compute_s)
        self.slowest_s = max(self.slowest_s, compute_s)

    def _submit(self, decision: Decision, compute_s: float, due_s: float) -> None:
        decision = decision._replace(sample=self._origin + decision.sample)
        time_s = decision.sample / self.detector.input_rate_hz
        lag_s = time.perf_counter() - due_s
        if lag_s > self._max_lag_s and decision.status in ("trigger", "sham"):
            decision = decision._replace(status="late")
            log.warning("Dropped the trigger at %.3f s: %.0f ms late.", time_s, 1000 * lag_s)
        acquisition, deadline_s = len(self.acquisitions) - 1, due_s + self._max_lag_s
        self.delivery.submit(Entry(decision, time_s, acquisition, compute_s, lag_s, deadline_s))

    def _follow(self, block: Block) -> None:
        """Bring the detector to the block's first sample."""
        lfp, first, rate_hz = block
        if not self.acquisitions:
            return self._begin(block)
        n_missing = first - self.acquisitions[-1]["stop_sample"]
        if n_missing < 0 or rate_hz != self.detector.input_rate_hz:
            self._fault("restarts", f"The source started again, at sample {first}.")
            self._begin(block)
        elif n_missing:
            self.faults["missing_samples"] += n_missing
            self._fault("gaps", f"{n_missing} samples are missing before {first / rate_hz:.3f} s.")
            if n_missing > MAX_BRIDGED_S * rate_hz:
                return self._start_afresh(block)
            nothing = np.broadcast_to(np.float32("nan"), (n_missing, lfp.shape[1]))
            self._drop(self.detector.process(nothing).decisions)
        return None

    def _begin(self, block: Block) -> None:
        lfp, first, rate_hz = block
        self._start_afresh(block)
        self._clock.reset()
        self.acquisitions.append({"rate_hz": rate_hz, "first_sample": first, "stop_sample": first})
        block_ms = 1000 * len(lfp) / rate_hz
        log.info("Receiving %g Hz, in blocks of %.3g ms.", rate_hz, block_ms)
        if 0 < self.detector.info.trigger.blank_ms < 2 * block_ms:
            log.warning("trigger.blank_ms is under two blocks: it may end before the stimulus.")

    def _start_afresh(self, block: Block) -> None:
        self.drop_waiting()
        self.detector.input_rate_hz, self._origin = block.rate_hz, block.first_sample
        self.detector.reset()

    def drop_waiting(self) -> None:
        """Log the delayed stimuli whose time will now never come."""
        self._drop(self.detector.waiting)

    def _drop(self, decisions: list[Decision]) -> None:
        for decision in decisions:
            self._submit(decision._replace(status="interrupted"), 0.0, time.perf_counter())

    def _fault(self, kind: str, message: str, count: int = 1) -> None:
        self.faults[kind] += count
        now_s = time.perf_counter()
        if now_s - self._warned_s.get(kind, -math.inf) >= REPEAT_WARNING_S:
            self._warned_s[kind] = now_s
            log.warning("%s (%s so far: %d)", message, kind.replace("_", " "), self.faults[kind])
