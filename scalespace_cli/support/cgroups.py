"""The limits that a container or a job scheduler sets on Linux, by control groups of version 1 or 2."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress

_MEMBERSHIP, _MOUNT = "/proc/self/cgroup", "/sys/fs/cgroup"


def _folders(controller: str) -> Iterator[str]:
    """The folders of this process's group and of every group above it, since each one's limit holds."""
    for line in _read(_MEMBERSHIP).splitlines() or ["0::/"]:
        _, controllers, path = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        parts = [part for part in path.split("/") if part]
        for depth in range(len(parts) + 1):  # In a container the group is mounted as the root, whatever its path.
            yield os.path.join(_MOUNT, controller if controllers else "", *parts[:depth])


def _read(*path: str) -> str:
    with suppress(OSError), open(os.path.join(*path)) as file:
        return file.read()
    return ""


def core_limits() -> Iterator[int]:
    for folder in _folders("cpu"):
        in_version_1 = " ".join(_read(folder, f"cpu.cfs_{name}_us") for name in ("quota", "period"))
        stated = _read(folder, "cpu.max") or in_version_1
        with suppress(ValueError):  # No limit is "max", or in version 1 is -1.
            quota, period = map(int, stated.split())
            if quota > 0 and period > 0:
                yield math.ceil(quota / period)


def memory_limits() -> Iterator[int]:
    """The memory limits, in bytes. Past `memory.high` a process is not killed, but is throttled to a crawl."""
    for folder in _folders("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            with suppress(ValueError):
                yield int(_read(folder, name))
