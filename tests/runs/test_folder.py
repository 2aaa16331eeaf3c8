"""A run is replaced whole or not at all, and by one process at a time."""

import errno
import itertools
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from swrnet import files
from swrnet.data.cache import Cache
from swrnet.errors import InputError
from swrnet.runs.folder import RunFolder

NAMES = ["checkpoint.ckpt", "model.onnx", "events.csv", "tensorboard/events", "metrics.json"]
MINE = {"notes.txt": "mine", "figures/a.svg": "mine"}


def write(path, job, during=lambda target: None):
    with RunFolder(path).writing({}, job, overwrite=True) as target:
        during(target)
        for name in NAMES:
            (target.path / name).parent.mkdir(exist_ok=True)
            (target.path / name).write_text(job)


def whole_run_in(path):
    """The one job that all its files come from."""
    (job,) = {(path / name).read_text() for name in NAMES}
    assert RunFolder(path).read_config()["job_id"] == job
    return job


def assert_holds_only(path, job):
    assert whole_run_in(path) == job
    assert {name: (path / name).read_text() for name in MINE} == MINE
    assert not list(path.glob(".*"))


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "RETRY_PAUSES_S", (0,))
    write(tmp_path / "run", "old")
    (tmp_path / "run/figures").mkdir()
    for name, text in MINE.items():
        (tmp_path / "run" / name).write_text(text)
    return tmp_path / "run"


def hold(patch, held, functions=("replace", "unlink")):
    """As Windows treats a file that another program has open."""

    def refusing(real):
        def call(path, *arguments, **keys):
            if Path(path) in held:
                raise PermissionError(errno.EACCES, "in use", str(path))
            return real(path, *arguments, **keys)

        return call

    for name in functions:
        patch.setattr(os, name, refusing(getattr(os, name)))


def test_an_open_file_is_named_before_any_work(run, monkeypatch):
    hold(monkeypatch, [run / "events.csv"])
    with pytest.raises(InputError, match=r"events\.csv. Close it"):
        write(run, "new", lambda _: pytest.fail("trained in vain"))
    assert_holds_only(run, "old")


@pytest.mark.parametrize("inside", ["", ".next"])
@pytest.mark.parametrize("name", ["metrics.json", "events.csv", "tensorboard", "config.yaml"])
def test_a_file_opened_during_training_loses_neither_run(run, monkeypatch, inside, name):
    with monkeypatch.context() as patch, pytest.raises(InputError, match=f"{name}.*is safe in"):
        write(run, "new", lambda _: hold(patch, [run / inside / name]))
    assert (whole_run_in(run), whole_run_in(run / ".next")) == ("old", "new")
    assert not RunFolder(run).adopt_waiting("another job")
    assert RunFolder(run).adopt_waiting("new")
    assert_holds_only(run, "new")


def test_the_same_command_puts_a_waiting_run_in_place_without_training(swrnet, run, monkeypatch):
    from swrnet.api import training

    words = ["train", "model=bandpass", "data.simulator.duration_s=30", "out=run", "overwrite=true"]
    with monkeypatch.context() as patch:
        patch.setattr(training, "announce", lambda _: hold(patch, [Path("run/events.csv")]))
        assert "events.csv. Close it" in swrnet(*words, code=1).err
    assert whole_run_in(run) == "old"
    monkeypatch.setattr(training, "announce", lambda _: pytest.fail("trained again"))
    swrnet(*words)
    assert RunFolder(run).read_config()["model"]["name"] == "bandpass"
    assert RunFolder(run).read_metrics() and (run / "notes.txt").exists()


def test_a_waiting_run_outlives_a_later_job_that_fails(run, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(InputError):
        write(run, "new", lambda _: hold(patch, [run / "events.csv"]))
    with pytest.raises(InputError), RunFolder(run).writing({}, "bad", overwrite=True):
        raise InputError("bad settings")
    assert_holds_only(run, "new")


def test_an_old_file_that_cannot_be_deleted_stops_nothing(run, monkeypatch):
    with monkeypatch.context() as patch:
        hold(patch, [Path("events.csv"), run / ".swrnet-old/events.csv"], ["unlink"])
        write(run, "new")
    assert whole_run_in(run) == "new" and (run / ".swrnet-old/events.csv").exists()
    write(run, "newer")
    assert_holds_only(run, "newer")


def killed_at(n_moves, work):
    """Do `work` in a process that dies before that many moves. False if it ended first."""
    if (pid := os.fork()) == 0:
        count, real = itertools.count(), os.replace

        def replace(source, target):
            if source != target and Path(source).name[0] != "." and next(count) == n_moves:
                os._exit(9)
            real(source, target)

        os.replace = replace
        try:
            work()
        finally:
            os._exit(0)
    return os.waitpid(pid, 0)[1] != 0


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("n_moves", range(2 * (len(NAMES) + 1)))
def test_a_death_at_any_move_loses_neither_run(run, n_moves):
    assert killed_at(n_moves, lambda: write(run, "new"))
    while killed_at(1, RunFolder(run).recover):  # the recovery dies too, after each move
        assert not RunFolder(run).finished
    RunFolder(run).require_finished()
    assert (whole_run_in(run), whole_run_in(run / ".next")) == ("old", "new")
    assert RunFolder(run).adopt_waiting("new")
    assert_holds_only(run, "new")


def test_a_second_process_is_kept_out_until_the_first_dies(run):
    script = (
        "import sys\nfrom swrnet.runs.folder import RunFolder\n"
        "with RunFolder(sys.argv[1]).writing({}, 'first', True):\n print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, run], **pipes) as first:
        first.stdout.readline()
        for _ in range(2):
            with pytest.raises(InputError, match="Another process"):
                write(run, "second")
        first.kill()
    write(run, "second")
    assert_holds_only(run, "second")


def test_a_full_disk_names_the_run_and_keeps_what_can_be_resumed(run):
    def fill(target):
        zipfile.ZipFile(target.resume, "w").close()
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(InputError, match=r"disk is full, so .*run was not"):
        write(run, "new", fill)
    assert whole_run_in(run) == "old"
    found = []
    write(run, "new", lambda target: found.append(target.resume.exists()))
    assert found == [True]
    assert_holds_only(run, "new")


def test_a_resume_file_that_was_cut_short_is_dropped(tmp_path):
    with pytest.raises(KeyboardInterrupt), RunFolder(tmp_path).writing({}, "a", False) as target:
        target.resume.write_bytes(b"PK\x03\x04 and no more")
        raise KeyboardInterrupt
    with RunFolder(tmp_path).writing({}, "a", False) as target:
        assert not target.resume.exists()


@pytest.fixture
def full_disk(monkeypatch):
    """Every file opened for writing is the system's own full device."""
    if not Path("/dev/full").exists():
        pytest.skip("needs /dev/full")
    real = Path.open

    def open_(path, mode="r", *arguments, **keys):
        return real(Path("/dev/full") if "w" in mode else path, mode, *arguments, **keys)

    monkeypatch.setattr(Path, "open", open_)


def test_a_full_disk_names_the_cache(tmp_path, full_disk):
    with pytest.raises(InputError, match=r"disk is full, so .*signal-"):
        Cache(tmp_path).get("signal", lambda: 1, lambda: {"lfp": np.ones(100_000)})
    assert not [path for path in tmp_path.iterdir() if path.is_dir()]


def test_a_full_disk_names_the_checkpoint(tmp_path, full_disk):
    import torch

    from swrnet.runs.checkpoint import write_checkpoint

    with pytest.raises(InputError, match=r"disk is full, so .*a\.ckpt"):
        write_checkpoint(tmp_path / "a.ckpt", {"weights": torch.ones(100_000)})


def test_a_recording_that_cannot_be_read_is_not_blamed_on_the_cache(tmp_path):
    def make():
        raise PermissionError(errno.EACCES, "Permission denied", "rat.lfp")

    with pytest.raises(PermissionError, match=r"rat\.lfp"):
        Cache(tmp_path).get("signal", lambda: 1, make)
