"""Finding the objects of an NWB file, behind links too."""

from collections import deque
from typing import Any

MAX_GROUPS = 100_000


def find_groups(file: Any) -> tuple[dict[str, str], list[str]]:
    """The neurodata type of each group that has one, by its path; and the linked files that are
    missing. A group with several paths is listed once, under its own if that is in this file."""
    import h5py

    seen: set[Any] = set()
    types, missing, waiting = {}, [], deque([("", file["/"])])
    while waiting and len(seen) < MAX_GROUPS:
        path, group = waiting.popleft()
        if group.id in seen:
            continue
        seen.add(group.id)
        if path and (kind := group.attrs.get("neurodata_type")) is not None:
            types[path] = kind.decode() if isinstance(kind, bytes) else str(kind)
        for name in reversed(list(group)):
            link, item = group.get(name, getlink=True), group.get(name)
            if item is None and isinstance(link, h5py.ExternalLink):
                missing.append(link.filename)
            elif isinstance(item, h5py.Group):
                add = waiting.appendleft if isinstance(link, h5py.HardLink) else waiting.append
                add((f"{path}/{name}".lstrip("/"), item))
    return types, list(dict.fromkeys(missing))
