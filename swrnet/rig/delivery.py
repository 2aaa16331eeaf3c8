"""Handing triggers to the sinks and the log, on threads that detection never waits for."""

import csv
import logging
import queue
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple, TextIO

from swrnet.rig.sinks.sink import Busy, Sink
from swrnet.runtime.log_format import LOG_COLUMNS, LOG_VERSION
from swrnet.runtime.trigger import Decision

log = logging.getLogger(__name__)

CHECK_S = 0.25
# Longer than any sink's own timeout and pulse together.
STUCK_S = 3.0


class Result(NamedTuple):
    """Why a sink did not stimulate, or "", and when it was done."""

    failure: str
    done_s: float = 0.0
    was_busy: bool = False


Outcome = Future[Result]


@dataclass
class Entry:
    """A line of the log. `decision.sample` is the source's own sample number."""

    decision: Decision
    time_s: float
    acquisition: int
    compute_s: float
    lag_s: float
    deadline_s: float
    wait_s: float = 0.0
    slip_s: float = 0.0
    levels: Sequence[float] = ()
    made_s: float = field(default_factory=time.perf_counter)
    unix_s: float = field(default_factory=time.time)


class SinkThread(threading.Thread):
    def __init__(self, sink: Sink) -> None:
        super().__init__(name=sink.name, daemon=True)
        self.sink, self.problem, self.stopping = sink, "", False
        self._n_submitted = self._n_done = 0
        self._in_use = threading.Lock()
        self._jobs: queue.SimpleQueue[tuple[Entry, Outcome] | None] = queue.SimpleQueue()
        self.checked = threading.Event()

    def submit(self, entry: Entry) -> Outcome:
        started = False
        if self._n_submitted == self._n_done and not self.problem and self._in_use.acquire(False):
            started = self.sink.start()
            self._n_submitted += 1
            self._in_use.release()
        else:
            self._n_submitted += 1
        outcome: Outcome = Future()
        if started:
            outcome.set_running_or_notify_cancel()  # it can no longer be withdrawn
        self._jobs.put((entry, outcome))
        return outcome

    def stop(self) -> None:
        self._jobs.put(None)

    def run(self) -> None:
        self._check()
        self.checked.set()
        while True:
            try:
                job = self._jobs.get(timeout=CHECK_S)
            except queue.Empty:
                self._check()
                continue
            if job is None:
                break
            self._deliver(*job)
            self._n_done += 1
        with suppress(Exception):
            self.sink.close()

    def _check(self) -> None:
        with self._in_use:
            if self._n_submitted == self._n_done:
                self._report(_failure(self.sink.check))

    def _deliver(self, entry: Entry, outcome: Outcome) -> None:
        if not outcome.running():
            if not outcome.set_running_or_notify_cancel():
                return
            if self.stopping or time.perf_counter() > entry.deadline_s:
                reason = "the stream was stopped" if self.stopping else "it was busy until too late"
                outcome.set_result(Result(reason))
                return
        try:
            failure = _failure(lambda: self.sink.send(entry.decision.sample, entry.time_s))
        except Busy as busy:
            outcome.set_result(Result(str(busy), was_busy=True))
            return
        done_s = time.perf_counter()
        outcome.set_result(Result(failure, done_s))
        if not failure and done_s > entry.deadline_s:
            log.warning(
                "Sink %s is slow: it took %.0f ms.", self.name, 1e3 * (done_s - entry.made_s)
            )
        self._report(_failure(self.sink.finish) or failure)

    def _report(self, problem: str) -> None:
        if problem and not self.problem:
            log.warning("SINK %s IS DOWN: %s.", self.name, problem)
        elif self.problem and not problem:
            log.info("Sink %s is back.", self.name)
        self.problem = problem


def _failure(action: Callable[[], None]) -> str:
    try:
        action()
    except Busy:
        raise
    except Exception as error:  # whatever a driver raises, the other sinks and the log go on
        return str(error) or type(error).__name__
    return ""


class Delivery:
    """`counts` has the log's lines by status. `error` is set if the log cannot be written."""

    def __init__(self, sinks: Sequence[Sink], file: TextIO) -> None:
        self.threads = [SinkThread(sink) for sink in sinks]
        self.counts: Counter[str] = Counter()
        self.error: OSError | None = None
        self._file, self._writer = file, csv.writer(file, lineterminator="\n")
        self._entries: queue.SimpleQueue[tuple[Entry, list[Outcome]] | None] = queue.SimpleQueue()
        self._scribe = threading.Thread(target=self._keep_log, daemon=True)
        self._write(LOG_COLUMNS.split(","))
        for thread in (*self.threads, self._scribe):
            thread.start()
        for thread in self.threads:
            thread.checked.wait(STUCK_S)

    def submit(self, entry: Entry) -> None:
        threads = self.threads if entry.decision.status == "trigger" else []
        outcomes = [thread.submit(entry) for thread in threads]
        if outcomes:
            time.sleep(0)  # lets the sinks have the interpreter first
        self._entries.put((entry, outcomes))

    def close(self, stop: threading.Event) -> None:
        """Wait for what is queued, unless `stop` is set. A pulse that has begun is ended."""
        self._entries.put(None)
        while self._scribe.is_alive():
            for thread in self.threads:
                thread.stopping = stop.is_set()
            self._scribe.join(0.05)
        for thread in self.threads:
            thread.stop()
        for thread in self.threads:
            thread.join(STUCK_S)

    def _keep_log(self) -> None:
        stuck: dict[str, Outcome] = {}
        while item := self._entries.get():
            entry, outcomes = item
            results = {
                thread.name: _wait(outcome, thread.name, stuck)
                for thread, outcome in zip(self.threads, outcomes, strict=False)
            }
            self._log(entry, results)

    def _log(self, entry: Entry, results: dict[str, Result]) -> None:
        decision, status = entry.decision, entry.decision.status
        details = [f"{name}: {each.failure}" for name, each in results.items() if each.failure]
        done_s = [each.done_s for each in results.values() if not each.failure]
        if any(each.failure and not each.was_busy for each in results.values()):
            status = "partial" if done_s else "failed"
            log.warning("Not delivered at %.3f s. %s.", entry.time_s, "; ".join(details))
        elif results:
            status = "delivered" if not details else "partial" if done_s else "busy"
        if entry.slip_s:
            details.append(f"the source is {1000 * entry.slip_s:.0f} ms behind")
        self.counts[status] += 1
        clock = datetime.fromtimestamp(entry.unix_s).astimezone().isoformat(timespec="milliseconds")
        self._write(
            [
                *(f"{entry.time_s:.6f}", decision.sample),
                *(f"{decision.score:.7g}", f"{decision.threshold:.7g}", _ms(entry.compute_s)),
                *(status, "; ".join(details), _ms(entry.lag_s)),
                _ms(max(done_s) - entry.made_s) if done_s else "",
                *(f"{decision.delay_ms:.3f}", entry.acquisition, clock, LOG_VERSION),
                *(_ms(entry.wait_s), _ms(entry.slip_s)),
                " ".join(f"{level:.3g}" for level in entry.levels),
            ]
        )

    def _write(self, row: Sequence[object]) -> None:
        try:
            self._writer.writerow(row)
            self._file.flush()
        except OSError as error:
            self.error = error


def _wait(outcome: Outcome, name: str, stuck: dict[str, Outcome]) -> Result:
    """`stuck` remembers a send that never returned, so the log waits for it only once."""
    is_stuck = name in stuck and not stuck[name].done()
    try:
        return outcome.result(0 if is_stuck else STUCK_S)
    except TimeoutError:
        if not outcome.cancel():
            stuck[name] = outcome
        return Result("it is stuck")


def _ms(duration_s: float) -> str:
    return f"{1000 * duration_s:.3f}"
