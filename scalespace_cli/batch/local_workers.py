"""Work on this process's threads, within its memory."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from ..files.formats import ReadOptions
from ..support.cgroups import memory_limits
from ..support.progress import Progress
from ..support.threads import parallel_map
from .worker_protocol import Item, Result, Workspace, attempt


class LocalWorkers(NamedTuple):
    read_options: ReadOptions
    bytes_per_pixel: int
    """What a command needs at its peak."""
    progress: Progress
    cluster: None = None

    def each(
        self,
        work: Callable[[Item, Workspace], Result],
        items: Sequence[Item],
        failed: Callable[[Item, str], Result],
        done: Callable[[Result], None] = lambda result: None,
    ) -> list[Result]:
        budget, lock = Budget(free_memory() * 3 // 4), threading.Lock()
        finished = 0.0

        def run(item: Item) -> Result:
            reported = 0.0

            def advance(share: float) -> None:
                nonlocal finished, reported
                with lock:
                    finished, reported = finished + share - reported, share
                    self.progress(finished / len(items))

            with budget.account() as claim:
                read_options = self.read_options._replace(reserve=lambda pixels: claim(pixels * self.bytes_per_pixel))
                result = attempt(work, failed, item, Workspace(read_options, progress=advance))
            advance(1)
            with lock:
                done(result)
            return result

        return parallel_map(run, items)


class Budget:
    """Memory that tasks claim before they decode. One that would not fit waits until it fits or is alone."""

    def __init__(self, total: int) -> None:
        self._total, self._claimed, self._changed = total, 0, threading.Condition()

    @contextmanager
    def account(self) -> Iterator[Callable[[int], None]]:
        held = 0

        def claim(size: int) -> None:
            nonlocal held
            with self._changed:
                # A task that already holds memory never waits, or two could wait for each other.
                self._changed.wait_for(lambda: held or not self._claimed or self._claimed + size <= self._total)
                self._claimed, held = self._claimed + max(size - held, 0), max(size, held)

        try:
            yield claim
        finally:
            with self._changed:
                self._claimed -= held
                self._changed.notify_all()


def free_memory() -> int:
    """The bytes available: the smaller of what the system and the container allow."""
    limits = list(memory_limits())
    with suppress(OSError, ValueError, AttributeError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError), open("/proc/meminfo") as lines:
        limits += [int(line.split()[1]) * 1024 for line in lines if line.startswith("MemAvailable")]
    return min(limits, default=4 << 30)
