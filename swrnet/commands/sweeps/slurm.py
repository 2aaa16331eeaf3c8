"""`hydra/launcher=submitit_slurm`, with job ids, progress and short messages."""

import copy
import hashlib
import io
import shutil
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from hydra.core.singleton import Singleton
from hydra.core.utils import JobReturn, run_job, setup_globals
from hydra_plugins.hydra_submitit_launcher.config import BaseQueueConf
from hydra_plugins.hydra_submitit_launcher.submitit_launcher import SlurmLauncher
from omegaconf import DictConfig, open_dict

from swrnet.commands.sweeps.cluster import OVER, arrays_of, explain_refusal, statuses
from swrnet.commands.sweeps.following import Follower, say
from swrnet.errors import InputError
from swrnet.files import write_text


class Launcher(SlurmLauncher):
    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> Sequence[JobReturn]:
        if not shutil.which("sbatch") or not shutil.which("srun"):
            raise InputError(
                "SLURM was not found here. Run this on the cluster's login node, or use "
                "hydra/launcher=joblib for this machine's cores."
            )
        mark = hashlib.sha256(str([sorted(words) for words in job_overrides]).encode()).hexdigest()
        ids_file = Path(self.config.hydra.sweep.dir, f"jobs-{mark[:8]}.txt")
        _refuse_if_still_running(ids_file)
        # Composed here, since a node may not see the user's YAML files, or only after an edit.
        configs = [self._config_of(*each) for each in enumerate(job_overrides, initial_job_idx)]
        jobs = self._submit(configs)
        follower, job_ids = Follower(jobs, self.params), [job.job_id for job in jobs]
        try:
            with _ending_as_at_ctrl_c():
                say(_announcement(job_ids, job_overrides, jobs[0].paths.folder))
                write_text(ids_file, "\n".join(job_ids))
                return follower.wait()
        except KeyboardInterrupt:
            raise KeyboardInterrupt(follower.left_behind()) from None
        except Exception:
            if follower.unfinished:
                say(follower.left_behind())
            raise

    def __call__(self, config: DictConfig, singletons: Any) -> JobReturn:
        """One job, on its node."""
        import submitit

        Singleton.set_state(singletons)
        setup_globals()
        config = copy.deepcopy(config)  # Hydra freezes it, and a requeued job gets the original
        with open_dict(config.hydra.job):
            config.hydra.job.id = submitit.JobEnvironment().job_id
        keys = "hydra.sweep.dir", "hydra.sweep.subdir"
        with _stopping_at_the_time_limit():
            return run_job(self.task_function, config, *keys, self.hydra_context)

    def _config_of(self, number: int, overrides: Sequence[str]) -> DictConfig:
        loader = self.hydra_context.config_loader
        config: DictConfig = loader.load_sweep_config(self.config, list(overrides))
        config.hydra.job.num = number
        return config

    def _submit(self, configs: list[DictConfig]) -> list[Any]:
        import submitit

        settings, general = dict(self.params), {field.name for field in fields(BaseQueueConf)}
        # A job that starts before its own log folder is made fails, so all jobs share one.
        folder = settings.pop("submitit_folder").removesuffix("/%j")
        executor = submitit.AutoExecutor(
            folder, "slurm", slurm_max_num_timeout=settings.pop("max_num_timeout")
        )
        executor.update_parameters(
            **{key if key in general else f"slurm_{key}": value for key, value in settings.items()}
        )
        try:
            with redirect_stderr(io.StringIO()):  # submitit prints the complaint that it raises
                return executor.map_array(self, configs, [Singleton.get_state()] * len(configs))
        except submitit.core.utils.FailedJobError as error:
            raise InputError(explain_refusal(str(error), settings["partition"])) from None


def _announcement(job_ids: list[str], job_overrides: Sequence[Sequence[str]], logs: Path) -> str:
    shared = set(job_overrides[0]).intersection(*job_overrides)
    lines = [f"Submitted SLURM job {arrays_of(job_ids)}. Its logs go to {logs}"]
    for job_id, overrides in zip(job_ids, job_overrides, strict=True):
        if own := [word for word in overrides if word not in shared]:
            lines.append(f"  {job_id}  {' '.join(own)}")
    return "\n".join([*lines, "Waiting for it. Ctrl-C ends the waiting, but not the jobs."])


def _refuse_if_still_running(ids_file: Path) -> None:
    job_ids = ids_file.read_text(encoding="utf-8").split() if ids_file.exists() else []
    known = statuses(job_ids) if job_ids else None
    if running := [job_id for job_id, status in (known or {}).items() if status.state not in OVER]:
        array = arrays_of(running)
        raise InputError(
            f"This sweep is already on the cluster, with {len(running)} of {len(job_ids)} jobs "
            f"queued or running. Wait until `squeue -j {array}` is empty, or stop them with "
            f"`scancel {array}`."
        )


@contextmanager
def _ending_as_at_ctrl_c() -> Iterator[None]:
    """So that `kill`, too, leaves word of the jobs that carry on."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def _stopping_at_the_time_limit() -> Iterator[None]:
    """submitit raises an ordinary error wherever the job is, and the job might catch it."""
    import submitit

    number = submitit.JobEnvironment._usr_sig()
    requeue_or_raise: Any = signal.getsignal(number)

    def stop(*arguments: Any) -> None:
        with suppress(submitit.core.utils.UncompletedJobError):
            requeue_or_raise(*arguments)
        raise SystemExit("The job reached its time limit.")

    signal.signal(number, stop)
    try:
        yield
    finally:
        signal.signal(number, requeue_or_raise)
