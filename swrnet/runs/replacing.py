"""Replacing a run's files all together or not at all, in a folder that holds other files too.

The new run is written whole into `.next`. The old files then move aside, and the new ones
into their place. Nothing is deleted before the last has arrived, so until then every move can be
taken back, by this process or by a later one.
"""

import os
import shutil
import stat
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from swrnet.files import WriteError, naming_failures, rename

SUCCESSOR = ".next"
PREDECESSOR = ".swrnet-old"  # deleted unasked, so it has a name that no user would choose


class Replacement:
    """The first of `names` marks a whole run, and every run has the last. Hold the folder's lock.

    Files leave in the order of `names`, and arrive in the opposite order.
    """

    def __init__(self, folder: Path, names: Sequence[str]) -> None:
        self._folder, self._names = folder, names
        self._new, self._old = folder / SUCCESSOR, folder / PREDECESSOR

    @property
    def is_halfway(self) -> bool:
        return self._old.exists() and (self._new / self._names[0]).exists()

    def check_possible(self) -> None:
        """Before the long work. Windows refuses to rename an open file, even to its own name."""
        remove(self._old)
        for path in (self._folder / name for name in self._names):
            if path.is_file():
                with naming_failures(path):
                    rename(path, path)

    def carry_out(self) -> None:
        try:
            with naming_failures(self._folder):
                self._old.mkdir()
            _move(self._names, self._folder, self._old)
            _move(reversed(self._names), self._new, self._folder)
        except WriteError as error:
            self.undo()
            raise WriteError(
                f"{error} The old run is unchanged, and the new one is safe in {self._new}. The "
                "same command will put it in place without training again."
            ) from None
        except BaseException:
            self.undo()
            raise

    def undo(self) -> None:
        """From halfway, back to a whole old run in the folder and a whole new one in `.next`."""
        if not self.is_halfway:
            return
        new_files_have_arrived = not (self._new / self._names[-1]).exists()
        if new_files_have_arrived:
            _move(self._names, self._folder, self._new)
        _move(reversed(self._names), self._old, self._folder)
        remove(self._old)

    def tidy(self) -> None:
        """What cannot be deleted now does no harm, and goes at the next replacement."""
        if not self.is_halfway:
            with suppress(OSError):
                remove(self._old)
            with suppress(OSError):
                self._new.rmdir()


def _move(names: Iterable[str], source: Path, target: Path) -> None:
    for name in names:
        if os.path.lexists(source / name):
            with naming_failures(source / name):
                rename(source / name, target / name)


def remove(path: Path) -> None:
    """A file or a folder, if it is there."""
    with naming_failures(path):
        try:
            _delete(path)
        except PermissionError:
            # Windows deletes no file that is marked read-only.
            for each in (path, *path.rglob("*")):
                if not each.is_symlink():
                    each.chmod(each.stat().st_mode | stat.S_IWRITE)
            _delete(path)


def _delete(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
