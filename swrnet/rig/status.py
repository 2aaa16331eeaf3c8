"""What the person at the rig sees. A thread prints it, so a frozen terminal stalls nothing."""

import logging
import queue
import shutil
import statistics
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from logging.handlers import QueueHandler
from typing import Any, TextIO

from swrnet.rig.live import LiveLoop
from swrnet.runtime.log_format import DROPPED, WITHHELD

REFRESH_S = 0.5
# Into a file or a pipe, the status is a line of its own.
PLAIN_REFRESH_S = 10.0
RATE_WINDOW_S = 60.0
HALTED = "RUNAWAY: HALTED"
BELL_EVERY_S = 5.0


class StatusLine:
    def __init__(self, loop: LiveLoop) -> None:
        self._loop = loop
        self._history = deque([(time.perf_counter(), 0, 0.0, 0)])

    def __call__(self) -> str:
        loop, counts, now_s = self._loop, self._loop.delivery.counts, time.perf_counter()
        n_triggers = counts["delivered"] + counts["sham"]
        last_s, last_samples, _, _ = self._history[-1]
        _, _, old_signal_s, old_triggers = self._history[0]
        self._history.append((now_s, loop.n_samples, loop.signal_s, n_triggers))
        while now_s - self._history[0][0] > RATE_WINDOW_S:
            self._history.popleft()
        per_minute = 60 * (n_triggers - old_triggers) / max(loop.signal_s - old_signal_s, 1e-9)
        parts = [
            *_alerts(loop),
            f"{loop.signal_s:.0f} s",
            f"{(loop.n_samples - last_samples) / (now_s - last_s) / 1000:.1f} kHz",
            f"{n_triggers} triggers, {per_minute:.0f}/min",
            *(f"{counts[status]} {status}" for status in WITHHELD if counts[status]),
            *_level(loop.detector.levels),
            f"compute {_median_ms(loop):.2f} ms",
            f"{sum(counts[status] for status in DROPPED)} dropped",
            f"{loop.faults['gaps']} gaps",
        ]
        return " | ".join(parts)


def _alerts(loop: LiveLoop) -> Iterator[str]:
    """These come first, since a narrow terminal cuts the line short."""
    if loop.runaway and loop.runaway.halted:
        yield HALTED
    if loop.detector.info.trigger.sham:
        yield "SHAM"
    yield from (f"{thread.name} DOWN" for thread in loop.delivery.threads if thread.problem)
    if loop.clock.slip_s:
        yield f"SOURCE {1000 * loop.clock.slip_s:.0f} MS BEHIND"
    if loop.detector.veto_problem:
        yield "CHECK VETO"
    yield from (f"CHECK CHANNEL {channel}" for channel in loop.detector.odd_channels)


def _level(levels: list[float]) -> list[str]:
    """One value, or the range over the channels."""
    ends = dict.fromkeys(f"{pick(levels):.2f}" for pick in (min, max) if levels)
    return [f"level {' to '.join(ends)}"] if levels else []


def _median_ms(loop: LiveLoop) -> float:
    return 1000 * statistics.median(loop.compute_s.copy() or [0.0])


def session_summary(loop: LiveLoop) -> dict[str, Any]:
    return {
        "n_samples": loop.n_samples,
        "signal_s": loop.signal_s,
        "acquisitions": loop.acquisitions,
        "triggers": {"delivered": 0, **loop.delivery.counts},
        "faults": dict(loop.faults),
        "rate_error": loop.clock.rate_error.share,
        "level": loop.detector.levels,
        "levels": loop.levels,
        "compute_ms": {"recent_median": _median_ms(loop), "slowest": 1000 * loop.slowest_s},
    }


def describe(summary: dict[str, Any]) -> str:
    triggers = ", ".join(f"{count} {status}" for status, count in summary["triggers"].items())
    faults = [f"{kind.replace('_', ' ')} {n}" for kind, n in summary["faults"].items() if n]
    compute_ms = summary["compute_ms"]
    level = "".join(f", {text}" for text in _level(summary["level"]))
    slow = summary["rate_error"] or 0
    pace = f", played {slow:.1%} slow" if slow > 0.005 else ""
    return (
        f"Signal:   {summary['signal_s']:.1f} s, {summary['n_samples']} samples{pace}{level}\n"
        f"Triggers: {triggers}\n"
        f"Faults:   {', '.join(faults) or 'none'}\n"
        f"Compute:  {compute_ms['recent_median']:.2f} ms a block (recent median), "
        f"{compute_ms['slowest']:.2f} ms at most"
    )


class Console(threading.Thread):
    """Shows swrnet's messages above the `status` line, and copies them to `file`."""

    def __init__(self, file: TextIO) -> None:
        super().__init__(daemon=True)
        self.status: Callable[[], str] | None = None
        self._file, self._on_terminal = file, sys.stderr.isatty()
        self._bell_s = 0.0
        self._records: queue.SimpleQueue[logging.LogRecord | None] = queue.SimpleQueue()

    @contextmanager
    def showing(self) -> Iterator[None]:
        logger = logging.getLogger("swrnet")
        before = logger.handlers, logger.propagate, logger.level
        logger.handlers, logger.propagate = [QueueHandler(self._records)], False
        logger.setLevel(logging.INFO)
        self.start()
        try:
            yield
        finally:
            logger.handlers, logger.propagate = before[:2]
            logger.setLevel(before[2])
            self._records.put(None)
            self.join()

    def run(self) -> None:
        period_s = REFRESH_S if self._on_terminal else PLAIN_REFRESH_S
        next_s = time.perf_counter() + period_s
        while True:
            with suppress(queue.Empty):
                record = self._records.get(timeout=max(0, next_s - time.perf_counter()))
                if record is None:
                    return self._show("", end="")
                self._tell(record)
            if time.perf_counter() >= next_s:
                next_s = time.perf_counter() + period_s
                if self.status:
                    self._show_status(self.status())

    def _show_status(self, line: str) -> None:
        self._show(line, end="" if self._on_terminal else "\n")
        if self._on_terminal and line.startswith(HALTED) and time.perf_counter() > self._bell_s:
            self._bell_s = time.perf_counter() + BELL_EVERY_S
            with suppress(OSError):
                print("\a", end="", file=sys.stderr, flush=True)

    def _tell(self, record: logging.LogRecord) -> None:
        text = ("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()
        clock = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(record.created))
        with suppress(OSError):
            print(clock, text, file=self._file, flush=True)
        self._show(text, end="\n")

    def _show(self, text: str, end: str) -> None:
        if self._on_terminal:
            width = shutil.get_terminal_size().columns - 1
            text = f"\r{' ' * width}\r{text if end else text[:width]}"
        with suppress(OSError):
            print(text, end=end, file=sys.stderr, flush=True)
