"""Waiting for a sweep's SLURM jobs: progress, and what became of each."""

import os
import sys
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from hydra.core.utils import JobReturn, JobStatus

from swrnet.commands.sweeps.cluster import ENDINGS, GONE, OVER, Status, arrays_of, statuses
from swrnet.errors import InputError

# The pause grows, to spare a scheduler that thousands share.
PAUSE_S = (1.0, 30.0)
# A file that a node wrote can take this long to show on a shared disk.
DISK_LAG_S = 60.0
OUT_OF_TIME = "Job not requeued because: timed-out"  # in submitit's log
MAX_REASONS_SHOWN = 5


class Follower:
    """`jobs` are submitit's, and `limits` the launcher's settings."""

    def __init__(self, jobs: Sequence[Any], limits: Mapping[str, Any]) -> None:
        self._jobs, self._limits = {job.job_id: job for job in jobs}, limits
        self._returns: dict[str, JobReturn] = {}
        self._stopped: dict[str, str] = {}  # why, for each job that returned nothing
        self._over_since: dict[str, float] = {}
        self._progress = ""

    @property
    def unfinished(self) -> list[str]:
        return [i for i in self._jobs if i not in self._returns and i not in self._stopped]

    def wait(self) -> list[JobReturn]:
        start = time.monotonic()
        while True:
            self._look()
            if not self.unfinished:
                break
            time.sleep(min(max(PAUSE_S[0], (time.monotonic() - start) / 20), PAUSE_S[1]))
        if self._stopped:
            raise InputError(self._summary())
        return [self._returns[job_id] for job_id in self._jobs]

    def left_behind(self) -> str:
        """For when the command ends before its jobs do."""
        if not self.unfinished:
            return ""
        array = arrays_of(self._jobs)
        return (
            f"{len(self.unfinished)} of {len(self._jobs)} jobs are still queued or running on the "
            f"cluster, and will carry on. See them with `squeue -j {array}`, or stop them with "
            f"`scancel {array}`."
        )

    def _look(self) -> None:
        # The states come first: a job that is over by then has already written its result.
        known = statuses(self.unfinished)
        for job_id in self.unfinished:
            self._settle(self._jobs[job_id], (known or {}).get(job_id, Status("UNKNOWN")))
        self._show_progress(known)

    def _settle(self, job: Any, status: Status) -> None:
        returned = _returned(job)
        if returned is not None and returned.status == JobStatus.COMPLETED:
            self._returns[job.job_id] = returned
            print(f"Job {job.job_id}: {_last_line(job.paths.stdout) or 'finished'}", flush=True)
        elif returned is not None:
            self._returns[job.job_id] = returned
            say(f"Job {job.job_id} failed. Its log is {_log_file(job)}")
        elif status.state in OVER and not self._result_may_follow(job, status):
            self._stopped[job.job_id] = self._why_stopped(job, status)
            say(f"Job {job.job_id} stopped before its end.")

    def _result_may_follow(self, job: Any, status: Status) -> bool:
        ran = status.state == "COMPLETED" or (status.state == GONE and job.paths.stdout.exists())
        if not ran or job.paths.result_pickle.exists():
            return False
        since = self._over_since.setdefault(job.job_id, time.monotonic())
        return time.monotonic() - since < DISK_LAG_S

    def _why_stopped(self, job: Any, status: Status) -> str:
        started = job.paths.stdout.exists()
        state = "CANCELLED" if status.state == GONE and not started else status.state
        state = "TIMEOUT" if OUT_OF_TIME in _logs(job) else state
        if state in ENDINGS:
            return ENDINGS[state].format(**self._limits)
        if not started:
            return "left no log. Put out= on a disk that the cluster's nodes share."
        return f"ended without a result. Its log is {_log_file(job)}"

    def _show_progress(self, known: dict[str, Status] | None) -> None:
        counts = Counter(
            "unknown, as SLURM does not answer" if known is None else str(known[job_id])
            for job_id in self.unfinished
        )
        ended = f"{len(self._jobs) - len(self.unfinished)} of {len(self._jobs)} jobs ended"
        progress = ", ".join([ended, *(f"{n} {state}" for state, n in sorted(counts.items()))])
        if progress != self._progress:
            self._progress = progress
            say(f"{time.strftime('%H:%M:%S')} {progress}")

    def _summary(self) -> str:
        """One sentence for each way in which jobs stopped."""
        lines = []
        for reason in list(dict.fromkeys(self._stopped.values()))[:MAX_REASONS_SHOWN]:
            first, *others = (job_id for job_id, why in self._stopped.items() if why == reason)
            alike = f" (and {len(others)} more)" if others else ""
            lines.append(f"Job {first}{alike} {reason}")
        return "\n".join(lines)


def say(text: str) -> None:
    with suppress(OSError):  # a closed terminal is no reason to stop
        print(text, file=sys.stderr, flush=True)


def _returned(job: Any) -> JobReturn | None:
    from submitit.core.utils import pickle_load

    with suppress(OSError, EOFError):
        os.listdir(job.paths.folder)  # noqa: PTH208 (makes a shared disk look again)
        # This sweep's own job wrote it, a moment ago.
        outcome, value = pickle_load(job.paths.result_pickle)
        return value if outcome == "success" else None
    return None


def _log_file(job: Any) -> Path:
    return Path(job.paths.stderr if job.paths.stderr.exists() else job.paths.stdout)


def _logs(job: Any) -> str:
    return _read(job.paths.stdout) + _read(job.paths.stderr)


def _last_line(log: Path) -> str:
    own = [line for line in _read(log).splitlines() if line and not line.startswith("submitit ")]
    return own[-1] if own else ""


def _read(log: Path) -> str:
    with suppress(OSError):
        return log.read_text(encoding="utf-8", errors="replace")
    return ""
