"""`hydra/launcher=joblib`, with workers that end when the command does."""

import multiprocessing
import os
import threading
import time
from collections.abc import Sequence

from hydra.core.utils import JobReturn
from hydra_plugins.hydra_joblib_launcher.joblib_launcher import JoblibLauncher
from joblib.externals.loky.process_executor import TerminatedWorkerError

from swrnet.errors import InputError

WATCH_EVERY_S = 0.2


class Launcher(JoblibLauncher):
    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> Sequence[JobReturn]:
        self.joblib["initializer"] = end_with_parent
        try:
            returns: Sequence[JobReturn] = super().launch(job_overrides, initial_job_idx)
        except TerminatedWorkerError:
            raise InputError(
                "A job was killed, most likely for lack of memory. Run the same command with a "
                "lower hydra.launcher.n_jobs: it finishes what is missing."
            ) from None
        return returns


def end_with_parent() -> None:
    """A parent that is killed cannot stop its workers, so each one watches for that itself."""
    threading.Thread(target=_exit_when_orphaned, daemon=True).start()


def _exit_when_orphaned() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    if parent.sentinel is not None:  # on Windows, joblib gives a handle of the parent process
        parent.join()
    else:  # elsewhere it gives none, but an orphan gets a new parent
        while os.getppid() == parent.pid:
            time.sleep(WATCH_EVERY_S)
    os._exit(1)
