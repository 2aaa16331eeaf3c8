"""The live loop: blocks from a source, through a detector, to the sinks."""

import logging
import math
import statistics
import threading
import time
from collections import Counter, deque
from typing import Any

import numpy as np

from swrnet.errors import InputError
from swrnet.rig.delivery import Delivery, Entry
from swrnet.rig.halting import RunawayStop
from swrnet.rig.lag import LagClock
from swrnet.rig.loop_cost import check_timing, expected_cost, tell_cost
from swrnet.rig.sources.source import Block, Malformed, Source
from swrnet.runtime.streaming import StreamingDetector
from swrnet.runtime.trigger import Decision

log = logging.getLogger(__name__)

POLL_S = 0.1
SILENCE_S = 2.0
# A gap up to this long is bridged with bad samples. After a longer one the detector restarts.
MAX_BRIDGED_S = 1.0
REPEAT_WARNING_S = 1.0
REHEARSE_FROM_S, REHEARSE_EVERY_S, REHEARSE_UNTIL_S = 0.003, 0.001, 0.01
RECENT_BLOCKS = 1000
FAULTS = (
    "bad_samples",
    "gaps",
    "missing_samples",
    "malformed_messages",
    "restarts",
    "upstream_delays",
    "runaways",
    "veto_problems",
)
# The first block can be cut short, so the size is taken from this many.
FIRST_BLOCKS = 5
LEVEL_EVERY_S = 10.0


class LiveLoop:
    """An acquisition is a stretch of rising sample numbers. Each has its own clock."""

    def __init__(
        self,
        detector: StreamingDetector,
        source: Source,
        delivery: Delivery,
        max_lag_ms: float | None,
        runaway: RunawayStop | None = None,
    ) -> None:
        self.detector, self.source, self.delivery = detector, source, delivery
        self.runaway = runaway
        self.faults = Counter(dict.fromkeys(FAULTS, 0))
        self.acquisitions: list[dict[str, Any]] = []
        self.n_samples, self.signal_s, self.slowest_s = 0, 0.0, 0.0
        self.compute_s: deque[float] = deque(maxlen=RECENT_BLOCKS)
        self._max_lag_s = max_lag_ms / 1000 if max_lag_ms and source.live else math.inf
        self.clock = LagClock(self._max_lag_s)
        self._origin = 0  # the source's number for the detector's sample 0
        # That sample's time on a clock that runs on through restarts, and the newest block's end.
        self._origin_s = self._end_s = self._arrived_s = 0.0
        self._first_lengths: list[int] = []
        self.levels: list[dict[str, Any]] = []
        self._last_lfp: np.ndarray | None = None
        self._next_due_s = 0.0
        self._warned_s: dict[str, float] = {}

    def run(self, stop: threading.Event, duration_s: float = math.inf) -> None:
        """Until the source ends, `stop` is set, or `duration_s` of signal have passed."""
        heard_s, waited = time.perf_counter(), False
        while not stop.is_set() and self.signal_s < duration_s - 1e-9:
            if self.delivery.error:
                raise InputError(f"Stopped: the log cannot be written ({self.delivery.error}).")
            if self.runaway:
                self.runaway.resume_if_asked()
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
        self._follow(block, arrived_s)
        self.acquisitions[-1]["stop_sample"] = first + len(lfp)
        before = self.detector.n_bad_samples, self.clock.slip_s, self.detector.veto_problem
        due_s = arrived_s
        if self.source.live:
            due_s = self.clock.arrived(arrived_s, (first + len(lfp)) / rate_hz, waited)
        decisions = self.detector.process(lfp).decisions
        compute_s = time.perf_counter() - arrived_s
        for decision in decisions:
            self._submit(decision, compute_s, due_s)
        self._count_faults(first / rate_hz, *before)
        self._end_s = self._origin_s + (first + len(lfp) - self._origin) / rate_hz
        self._arrived_s = arrived_s
        # Short blocks keep the caches warm by themselves.
        self._last_lfp = lfp if len(lfp) / rate_hz > 2 * REHEARSE_FROM_S else None
        self._next_due_s = due_s + len(lfp) / rate_hz
        self.n_samples += len(lfp)
        self.signal_s += len(lfp) / rate_hz
        self._note_block(len(lfp), rate_hz)
        self.compute_s.append(compute_s)
        self.slowest_s = max(self.slowest_s, compute_s)

    def _submit(self, decision: Decision, compute_s: float, due_s: float) -> None:
        rate_hz, lag_s = self.detector.input_rate_hz, time.perf_counter() - due_s
        sample, status = self._origin + decision.sample, decision.status
        if status in ("trigger", "sham") and lag_s > self._max_lag_s:
            status = "late"
            log.warning(
                "Dropped the trigger at %.3f s: %.0f ms late.", sample / rate_hz, 1e3 * lag_s
            )
        elif status in ("trigger", "sham") and self.runaway:
            was_halted = self.runaway.halted
            if not self.runaway.allows(self._origin_s + decision.sample / rate_hz):
                status = "halted"
                self.faults["runaways"] += not was_halted
        entry = Entry(
            decision._replace(sample=sample, status=status),
            time_s=sample / rate_hz,
            acquisition=len(self.acquisitions) - 1,
            compute_s=compute_s,
            lag_s=lag_s + self.clock.slip_s,
            deadline_s=due_s + self._max_lag_s,
            wait_s=max(0, self.acquisitions[-1]["stop_sample"] - sample) / rate_hz,
            slip_s=self.clock.slip_s,
            levels=self.detector.levels,
        )
        self.delivery.submit(entry)

    def _count_faults(self, time_s: float, n_bad: int, slip_s: float, veto_problem: str) -> None:
        """The arguments are as they were before the block at `time_s`."""
        if n_bad := self.detector.n_bad_samples - n_bad:
            cause = f"Missing, saturated, flat or jumping values near {time_s:.3f} s"
            self._fault("bad_samples", f"{cause}: no triggers until they pass.", n_bad)
        if self.clock.slip_s > slip_s:
            self._fault(
                "upstream_delays",
                f"THE SOURCE IS {1000 * self.clock.slip_s:.0f} MS BEHIND: it has paused, or its "
                "data is held up on the way. Stimulation goes on, and may be that much late. "
                "Each line of the log says so. Restart acquisition to clear it.",
            )
        elif slip_s and not self.clock.slip_s:
            log.info("The source has caught up.")
        self.faults["veto_problems"] += bool(self.detector.veto_problem and not veto_problem)

    def _note_block(self, length: int, rate_hz: float) -> None:
        acquisition = self.acquisitions[-1]
        if self.signal_s >= LEVEL_EVERY_S * (len(self.levels) + 1):
            where = {"acquisition": len(self.acquisitions) - 1, "level": self.detector.levels}
            self.levels.append({"time_s": acquisition["stop_sample"] / rate_hz, **where})
        if len(self._first_lengths) < FIRST_BLOCKS:
            self._first_lengths.append(length)
            acquisition["block_samples"] = statistics.median_high(self._first_lengths)
            if len(self._first_lengths) == FIRST_BLOCKS:
                block_ms, info = 1000 * acquisition["block_samples"] / rate_hz, self.detector.info
                sinks = [thread.sink for thread in self.delivery.threads]
                acquisition["expected"] = expected_cost(info, block_ms, sinks)
                tell_cost(acquisition["expected"], info.trigger)
                check_timing(info.trigger, block_ms, sinks)

    def _follow(self, block: Block, arrived_s: float) -> None:
        """Bring the detector to the block's first sample."""
        lfp, first, rate_hz = block
        if not self.acquisitions:
            self.detector.input_rate_hz, self._origin = rate_hz, first
            self.detector.reset()
            return self._begin(block)
        n_missing = first - self.acquisitions[-1]["stop_sample"]
        if n_missing < 0 or rate_hz != self.detector.input_rate_hz:
            self._fault("restarts", f"The source started again, at sample {first}.")
            self._restart(block, max(0.0, arrived_s - self._arrived_s - len(lfp) / rate_hz))
            self._begin(block)
        elif n_missing:
            self.faults["missing_samples"] += n_missing
            self._fault("gaps", f"{n_missing} samples are missing before {first / rate_hz:.3f} s.")
            if n_missing > MAX_BRIDGED_S * rate_hz:
                return self._restart(block, n_missing / rate_hz)
            nothing = np.broadcast_to(np.float32("nan"), (n_missing, lfp.shape[1]))
            self._drop(self.detector.process(nothing).decisions)
        return None

    def _begin(self, block: Block) -> None:
        lfp, first, rate_hz = block
        self.clock.reset()
        self._first_lengths = []
        self.acquisitions.append({"rate_hz": rate_hz, "first_sample": first, "stop_sample": first})
        self.acquisitions[-1]["start_unix_s"] = time.time() - len(lfp) / rate_hz
        log.info("Receiving %g Hz, in blocks of %.3g ms.", rate_hz, 1000 * len(lfp) / rate_hz)

    def _restart(self, block: Block, gap_s: float) -> None:
        self.drop_waiting()
        self.detector.input_rate_hz, self._origin = block.rate_hz, block.first_sample
        self._origin_s = self._end_s + gap_s
        self.detector.restart(gap_s)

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
