"""Launchers, with no cluster. `experiments/slurm_sweep.py` does the same on a real SLURM."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from filelock import FileLock

from swrnet.commands.sweeps import following

QUICK = ["data.simulator.duration_s=30", "data.channels=ripple"]
SLURM = ["train", "-m", "hydra/launcher=submitit_slurm", *QUICK, "model=bandpass", "out=a sweep"]
TWO = [*SLURM, "seed=0,1"]
LOGS = Path("a sweep/.sweep/.submitit")
posix = pytest.mark.skipif(os.name == "nt", reason="needs a POSIX shell")


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """Sets what each of SLURM's commands does, as a shell script."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(following, "PAUSE_S", (0.01, 0.01))

    def install(**scripts):
        for name, script in scripts.items():
            (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / "bin" / name).chmod(0o755)

    install(sbatch="echo Submitted batch job 12", srun="", sinfo="echo cpu; echo long")
    return install


def listing(*rows):
    return "\n".join(f"echo '{row}'" for row in rows)


def test_a_clusters_launcher_without_a_sweep_is_refused(swrnet):
    assert "needs -m" in swrnet("train", "hydra/launcher=submitit_slurm", code=1).err
    Path("conf/site").mkdir(parents=True)
    Path("conf/site/ours.yaml").write_text(
        "# @package _global_\ndefaults:\n  - override /hydra/launcher: submitit_slurm\n"
    )
    assert "needs -m" in swrnet("train", "-cd", "conf", "+site=ours", code=1).err
    assert not Path("runs").exists()


def test_with_no_slurm_it_says_so(swrnet, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "login node" in swrnet(*SLURM, code=1).err


@posix
@pytest.mark.parametrize(
    ("complaint", "message"),
    [
        ("invalid partition specified: gpu", "no partition gpu. Set hydra.launcher.partition to"),
        ("Memory specification can not be satisfied", "refused the sweep: Memory specification"),
    ],
)
def test_a_refusal_gets_one_line(swrnet, slurm, complaint, message):
    slurm(sbatch=f"echo 'sbatch: error: {complaint}' >&2; exit 1")
    err = swrnet(*SLURM, "hydra.launcher.partition=gpu", code=1).err
    assert message in err and err.count("\n") == 1


@posix
@pytest.mark.parametrize(
    ("squeue", "log", "message"),
    [
        (listing("12|CANCELLED|None"), "", "Job 12 was cancelled"),
        ("echo 'slurm_load_jobs error: Invalid job id specified' >&2; exit 1", None, "cancelled"),
        (listing("12|TIMEOUT|TimeLimit"), "", "Raise hydra.launcher.timeout_min from 60"),
        (listing("12|FAILED|None"), following.OUT_OF_TIME, "ran out of time"),
        (listing("12|OUT_OF_MEMORY|None"), "", "hydra.launcher.mem_gb"),
        (listing("12|FAILED|NonZeroExitCode"), "", "12_0_log.out"),
        (listing("12|FAILED|NonZeroExitCode"), None, "a disk that the cluster's nodes share"),
    ],
)
def test_a_job_that_stops_gets_its_reason(swrnet, slurm, squeue, log, message):
    slurm(squeue=squeue)
    if log is not None:
        LOGS.mkdir(parents=True)
        (LOGS / "12_0_log.out").write_text(log)
    assert message in swrnet(*SLURM, code=1).err.splitlines()[-1]


@posix
def test_jobs_that_outlive_the_command_are_named_and_not_submitted_twice(swrnet, slurm):
    queue = listing("12_0|RUNNING|None", "12_1|PENDING|PartitionTimeLimit")
    # First SLURM does not answer, then it does, and then the command is killed.
    calls = "echo >> calls; n=$(wc -l < calls); [ $n -eq 1 ] && exit 1; [ $n -eq 3 ] && kill $PPID"
    slurm(squeue=f"{calls}\n{queue}")
    err = swrnet(*TWO, code=130).err
    assert "12_1  seed=1" in err and "SLURM does not answer" in err
    assert "may never start: hydra.launcher.timeout_min" in err and "1 running" in err
    assert "2 of 2 jobs are still" in err and "scancel 12" in err
    slurm(sbatch="exit 1")
    assert "already on the cluster" in swrnet(*TWO, code=1).err


@posix
def test_a_submitted_job_runs_after_the_users_yaml_has_gone(swrnet, slurm):
    Path("conf/labels").mkdir(parents=True)
    Path("conf/labels/mine.yaml").write_text("defaults: [thesis, _self_]\nhigh: 500\n")
    job = f"'{sys.executable}' -m submitit.core._submit '{LOGS}' > '{LOGS}/12_0_log.out' 2>&1"
    node = "SUBMITIT_EXECUTOR=slurm SLURM_JOB_ID=12"
    slurm(squeue=f"rm -r conf; {node} {job}\n{listing('12|COMPLETED|None')}")
    err = swrnet(*SLURM, "-cd", "conf", "labels=mine", "data.path=absent.lfp", code=1).err
    assert "Job 12 failed" in err and "absent.lfp" in err.splitlines()[-1]


def test_models_share_their_baselines_and_a_finished_job_needs_no_torch(swrnet):
    words = ["train", "-m", *QUICK, "model=bandpass,dutta", "out=sweep"]
    swrnet(*words)
    assert len(list(Path("sweep/.cache").glob("baseline-*/"))) == 2
    script = f"import sys\nfrom swrnet.commands.main import main\nmain({words})\n"
    script += "print('torch' in sys.modules)"
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert out.count("finished before") == 2 and out.endswith("False\n")


def test_jobs_with_one_name_keep_their_own_failures(swrnet):
    swrnet("train", "-m", "data.path=a.lfp,b.lfp", "out=sweep", code=1)
    assert len(list(Path("sweep").glob("*_failed.txt"))) == 2
    swrnet("train", "-m", "data.path=c.lfp", "out=sweep", code=1)
    assert ["c.lfp" in file.read_text() for file in Path("sweep").glob("*_failed.txt")] == [True]


# A network's file that holds a lock for as long as its process lives.
HOLDING = """
import os, pathlib, time, filelock
with filelock.FileLock(f"{os.getpid()}.lock"):
    pathlib.Path(f"{os.getpid()}.alive").touch()
    time.sleep(120)
"""


def assert_workers_end_with(parent, folder):
    try:
        deadline = time.monotonic() + 100
        while not (alive := list(folder.glob("*.alive"))):
            assert parent.poll() is None and time.monotonic() < deadline
            time.sleep(0.1)
    finally:
        parent.kill()
        parent.wait()
    for worker in alive:
        with FileLock(worker.with_suffix(".lock"), timeout=20):
            pass


def test_joblibs_workers_end_with_a_killed_sweep(tmp_path):
    (tmp_path / "holding.py").write_text(HOLDING)
    words = ["-m", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", *QUICK, "model=module"]
    command = [sys.executable, "-m", "swrnet", "train", *words, "model._target_=holding.Net"]
    assert_workers_end_with(subprocess.Popen(command, cwd=tmp_path), tmp_path)


def test_a_worker_with_a_handle_of_its_parent_ends_with_it(tmp_path):
    """The path that joblib's workers take on Windows."""
    work = f"from swrnet.commands.sweeps.workers import *\nend_with_parent()\n{HOLDING}"
    script = "import multiprocessing as m\n"
    script += f"m.get_context('spawn').Process(target=exec, args=({work!r}, {{}})).start()"
    assert_workers_end_with(
        subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path), tmp_path
    )
