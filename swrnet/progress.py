"""Progress bars for work that may be long."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


class Bar(tqdm):
    """Starts no monitor thread, which would outlive the work."""

    monitor_interval = 0


def progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterable[Item]:
    """Show a bar on standard error once the loop has run for two seconds."""
    return Bar(items, description, total, leave=False, delay=2, mininterval=0.5)
