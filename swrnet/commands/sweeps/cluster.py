"""What SLURM says about jobs, and what a user should do about it."""

import subprocess
from collections.abc import Iterable
from typing import NamedTuple

ANSWER_WITHIN_S = 60
GONE = "GONE"  # SLURM forgets a job minutes after its end, and at once if it never started
AGAIN = "run the same command again: it finishes what is missing."
# By the state that a job ended in: what happened, and the fix.
ENDINGS = {
    "CANCELLED": f"was cancelled. If that was not meant, {AGAIN}",
    "TIMEOUT": "ran out of time (it is stopped {signal_delay_s} s before its limit). Raise "
    "hydra.launcher.timeout_min from {timeout_min}, and " + AGAIN,
    "OUT_OF_MEMORY": f"ran out of memory. Raise hydra.launcher.mem_gb, and {AGAIN}",
    "PREEMPTED": f"had to give way to another job. Just {AGAIN}",
    "NODE_FAIL": f"lost its node. Just {AGAIN}",
}
# SLURM accepts such jobs, and keeps them queued for ever.
NEVER_STARTING = {
    "PartitionTimeLimit": "hydra.launcher.timeout_min is above the partition's limit",
    "PartitionConfig": "no node of the partition has what hydra.launcher asks for",
}
OVER = {*ENDINGS, GONE, "COMPLETED", "FAILED", "BOOT_FAIL", "DEADLINE"}


class Status(NamedTuple):
    state: str
    reason: str = "None"

    def __str__(self) -> str:
        if self.state == "PENDING" and self.reason in NEVER_STARTING:
            return f"queued and may never start: {NEVER_STARTING[self.reason]}"
        if self.state == "PENDING":
            return "queued" if self.reason == "None" else f"queued ({self.reason})"
        return "stopping" if self.state == "COMPLETING" else self.state.lower()


def statuses(job_ids: list[str]) -> dict[str, Status] | None:
    """None if SLURM does not answer. `squeue` is asked, since not every cluster has `sacct`."""
    options = ["--noheader", "--array", "--states=all", "--format=%i|%T|%r"]
    answer = _ask("squeue", *options, f"--jobs={arrays_of(job_ids)}")
    if answer is None or (answer.returncode and "Invalid job id" not in answer.stderr):
        return None
    rows = [line.split("|", 2) for line in answer.stdout.splitlines() if line.count("|") >= 2]
    listed = {job_id.strip(): Status(state, reason) for job_id, state, reason in rows}
    return {job_id: listed.get(job_id, Status(GONE)) for job_id in job_ids}


def arrays_of(job_ids: Iterable[str]) -> str:
    """The jobs 12_0 and 12_1 are the array 12, as `squeue` and `scancel` take it."""
    return ",".join(dict.fromkeys(job_id.partition("_")[0] for job_id in job_ids))


def explain_refusal(complaint: str, partition: str | None) -> str:
    """From what `sbatch` printed."""
    if "invalid partition" in complaint.lower():
        answer = _ask("sinfo", "--noheader", "--format=%R")
        names = ", ".join(answer.stdout.split()) if answer else ""
        return (
            f"This cluster has no partition {partition}. Set hydra.launcher.partition to one of: "
            f"{names or 'those that `sinfo` lists'}."
        )
    lines = [line.removeprefix("sbatch: error: ").rstrip(".") for line in complaint.splitlines()]
    return (
        f"SLURM refused the sweep: {'; '.join(lines[-3:])}. Check hydra.launcher.partition, "
        "account, timeout_min, mem_gb and gpus_per_node against your cluster's guide."
    )


def _ask(*words: str) -> subprocess.CompletedProcess[str] | None:
    try:
        return subprocess.run(
            words, capture_output=True, text=True, errors="replace", timeout=ANSWER_WITHIN_S
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
