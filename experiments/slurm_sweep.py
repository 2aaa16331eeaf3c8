"""A sweep, and each way in which it can fail, on a real one-node SLURM.

    sudo apt-get install --no-install-recommends slurmctld slurmd slurm-client munge
    sudo .venv/bin/python experiments/slurm_sweep.py [CHECK ...]

It starts its own daemons, on loopback and in a temporary folder, and stops them at the end. It
prints what swrnet said, and fails if a message is missing or is a traceback. The data is simulated.
"""

import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

LIMIT_S = 600
QUICK = ["data.simulator.duration_s=30", "data.channels=ripple"]
SLURM = ["hydra/launcher=submitit_slurm", "hydra.launcher.mem_gb=2"]
OWN = ["-m", *SLURM, *QUICK, "model=module", "trainer.steps=5"]
NETWORK = """
import torch

class Tcn(torch.nn.Module):
    def __init__(self, n_channels, width):
        super().__init__()
        self.conv = torch.nn.Conv1d(n_channels, width, 8)

    def forward(self, x):
        padded = torch.nn.functional.pad(x.transpose(1, 2), (7, 0))
        return self.conv(padded).abs().mean(1)
"""
# A job that never ends, and takes no CPU.
ENDLESS = "import pathlib, time\npathlib.Path('started').touch()\ntime.sleep(900)\n"


def slurm_conf(folder: Path) -> str:
    host = socket.gethostname().partition(".")[0]
    settings = {
        "ClusterName": "local",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "SlurmctldPort": free_port(),
        "SlurmdPort": free_port(),
        "CommunicationParameters": "NoInAddrAny,NoCtldInAddrAny",
        "AuthInfo": f"socket={folder}/munge.sock",
        "SlurmUser": "root",
        "ProctrackType": "proctrack/linuxproc",
        "TaskPlugin": "task/none",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_Core_Memory",
        "KillWait": 2,
        "StateSaveLocation": folder / "state",
        "SlurmdSpoolDir": folder / "spool",
        "SlurmctldPidFile": folder / "slurmctld.pid",
        "SlurmdPidFile": folder / "slurmd.pid",
        "SlurmdParameters": "config_overrides",
        # One core, so that a second job has to queue.
        "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs=1 RealMemory=4000",
        "PartitionName": f"cpu Nodes={host} Default=YES State=UP",
    }
    return "".join(f"{key}={value}\n" for key, value in settings.items())


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def ask(*words: str) -> str:
    return subprocess.run(words, capture_output=True, text=True, timeout=60).stdout


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + LIMIT_S
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(1)


@contextmanager
def running(log: Path, *words: str) -> Iterator[subprocess.Popen[bytes]]:
    with log.open("w") as file, subprocess.Popen(words, stdout=file, stderr=file) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def cluster(folder: Path) -> Iterator[None]:
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    (folder / "slurm.conf").write_text(slurm_conf(folder))
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    files = {"socket": "sock", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
    munge = [f"--{option}={folder}/munge.{ending}" for option, ending in files.items()]
    folder.chmod(0o755)  # munged wants its socket within everyone's reach
    with ExitStack() as daemons:
        daemons.enter_context(running(folder / "munged.log", "munged", "--foreground", *munge))
        wait_until((folder / "munge.sock").exists)
        for name in ("slurmctld", "slurmd"):
            daemons.enter_context(running(folder / f"{name}.log", name, "-D"))
        wait_until(lambda: "idle" in ask("sinfo", "--noheader"))
        daemons.callback(cancel_all)
        yield


def cancel_all() -> None:
    """On our own cluster, which SLURM_CONF names."""
    ask("scancel", "--partition=cpu")
    wait_until(lambda: not ask("squeue", "--noheader"))


def train(
    words: list[str],
    code: int,
    *expected: str,
    once_started: Callable[[subprocess.Popen[bytes], str], object] | None = None,
) -> None:
    """`once_started` gets the command and its job's id, when the endless job has begun."""
    log, started = Path("said.txt"), Path("started")
    started.unlink(missing_ok=True)
    with running(log, sys.executable, "-m", "swrnet", "train", *words) as command:
        if once_started:
            wait_until(lambda: started.exists() or command.poll() is not None)
            if job := re.search(r"SLURM job (\d+)", log.read_text()):
                once_started(command, job[1])
        command.wait(LIMIT_S)
    said = log.read_text()
    print(f"$ swrnet train {' '.join(words)}\n{said}", flush=True)
    assert command.returncode == code and "Traceback" not in said
    assert all(text in said for text in expected), expected


def sweep() -> None:
    words = [*OWN, "model._target_=my_models.Tcn", "+model.width=2,4", "out=my sweep"]
    train(words, 0, "Submitted SLURM job", "2 of 2 jobs ended", "validation F1", "swrnet report")
    assert len(list(Path("my sweep").glob("Tcn_*width=*/metrics.json"))) == 2


def no_multirun() -> None:
    train([*SLURM, *QUICK, "model=bandpass", "out=single"], 1, "needs -m")
    assert not Path("single").exists()


def wrong_partition() -> None:
    words = ["-m", *SLURM, *QUICK, "model=bandpass", "out=refused"]
    train([*words, "hydra.launcher.partition=gpu"], 1, "no partition gpu", "one of: cpu")
    train([*words, "hydra.launcher.mem_gb=999"], 1, "SLURM refused")


def cancelled() -> None:
    """One job is running, and one still queued."""
    words = [*OWN, "model._target_=endless.Net", "seed=0,1", "out=cancelled"]
    train(words, 1, "(and 1 more) was cancelled", once_started=lambda _, job: ask("scancel", job))


def time_out() -> None:
    words = [*OWN, "model._target_=endless.Net", "hydra.launcher.timeout_min=3", "out=late"]
    train(words, 1, "ran out of time", "timeout_min from 3")


def requeued() -> None:
    """Out of time twice: the second start must get as far as the first."""
    words = [*OWN, "model._target_=endless.Net", "hydra.launcher.timeout_min=3", "out=twice"]
    train([*words, "hydra.launcher.max_num_timeout=1"], 1, "queued (BeginTime)", "ran out of time")


def left_running() -> None:
    words = [*OWN, "model._target_=endless.Net", "seed=0,1", "out=left"]
    message = "2 of 2 jobs are still queued or running"
    train(words, 130, message, once_started=lambda command, _: command.send_signal(signal.SIGTERM))
    train(words, 1, "already on the cluster")
    cancel_all()


def main() -> None:
    every = (no_multirun, wrong_partition, cancelled, left_running, time_out, requeued, sweep)
    checks = {check.__name__: check for check in every}
    chosen = sys.argv[1:] or list(checks)
    if os.geteuid() != 0 or not set(chosen) <= set(checks):
        sys.exit(f"{__doc__}\nThe checks are: {', '.join(checks)}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder, cluster(Path(folder)):
        os.chdir(folder)
        Path("my_models.py").write_text(NETWORK)
        Path("endless.py").write_text(ENDLESS)
        for name in chosen:
            checks[name]()
    print(f"{len(chosen)} passed, 0 failed")


if __name__ == "__main__":
    main()
