"""Who does the work: this process's threads, within its memory, or a Dask cluster."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Protocol, TypeVar

from ..errors import describe
from ..files.reading import Limits
from ..threads import limit_threads, parallel_map

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Place:
    """Where one piece of work runs."""

    limits: Limits
    folder: str = ""
    """What relative paths start from, if not this process's own working folder."""
    progress: Callable[[float], None] = lambda share: None

    def locate(self, path: str) -> str:
        return os.path.join(self.folder, path)

    def describe(self, error: BaseException) -> str:
        return describe(error).replace(os.path.join(self.folder, ""), "") if self.folder else describe(error)


class Workers(Protocol):
    def each(
        self,
        work: Callable[[Item, Place], Result],
        items: Sequence[Item],
        failed: Callable[[Item, str], Result],
        done: Callable[[Result], None] = ...,
    ) -> list[Result]:
        """`work` on every item, in order. `failed` makes the result of one that raised; `done` sees each at once."""


def attempt(
    work: Callable[[Item, Place], Result], failed: Callable[[Item, str], Result], item: Item, place: Place
) -> Result:
    try:
        return work(item, place)
    except Exception as error:
        if os.environ.get("SCALESPACE_TRACEBACK"):
            raise
        return failed(item, place.describe(error))


@contextmanager
def open_workers(
    scheduler: str | None,
    jobs: int | None,
    max_megapixels: float,
    bytes_per_pixel: int,
    progress: Callable[[float], None],
) -> Iterator[Workers]:
    with limit_threads(jobs):
        if scheduler is None:
            yield LocalWorkers(max_megapixels, bytes_per_pixel, progress)
            return
        from .cluster import connect

        with connect(scheduler, max_megapixels, progress) as workers:
            yield workers


@dataclass(frozen=True)
class LocalWorkers:
    max_megapixels: float
    bytes_per_pixel: int
    """What a command needs at its peak."""
    progress: Callable[[float], None]

    def each(
        self,
        work: Callable[[Item, Place], Result],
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
                limits = Limits(self.max_megapixels, lambda pixels: claim(pixels * self.bytes_per_pixel))
                result = attempt(work, failed, item, Place(limits, progress=advance))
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
    """In bytes: the least of what the system and the container allow."""
    limits = []
    with suppress(OSError, ValueError, AttributeError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError), open("/proc/meminfo") as lines:
        limits += [int(line.split()[1]) * 1024 for line in lines if line.startswith("MemAvailable")]
    with suppress(OSError, ValueError), open("/sys/fs/cgroup/memory.max") as file:
        limits.append(int(file.read()))
    return min(limits, default=4 << 30)
