"""How many threads a piece of work may use, and a loop that uses them."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from queue import SimpleQueue
from typing import TypeVar

from .cgroups import core_limits
from .parsing import parse_whole

Item = TypeVar("Item")
Result = TypeVar("Result")

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


@cache
def usable_cores() -> int:
    """The cores this process may use: its affinity, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *core_limits()])


def thread_count() -> int:
    return _limit.get() or usable_cores()


@contextmanager
def limit_threads(jobs: int | None) -> Iterator[None]:
    """Let the enclosed work use `jobs` threads; None leaves the limit as it is."""
    token = _limit.set(_limit.get() if jobs is None else parse_whole(jobs, "jobs", 1))
    try:
        yield
    finally:
        _limit.reset(token)


def parallel_map(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on each item, with the threads shared out among the items; the first error is raised.

    The caller is one of the workers, so calls may nest. Unlike `concurrent.futures`, it needs no `logging`,
    whose import alone takes longer than blurring a small photograph.
    """
    workers = min(thread_count(), len(items))
    if workers <= 1:
        return [work(item) for item in items]
    share = thread_count() // workers
    waiting = iter(range(len(items)))
    results: dict[int, Result] = {}
    errors: list[BaseException] = []

    def drain() -> None:
        token = _limit.set(share)
        try:
            for position in waiting:
                if errors:
                    break
                results[position] = work(items[position])
        except BaseException as error:
            errors.append(error)
        _limit.reset(token)

    helpers: list[_Helper] = []
    with suppress(RuntimeError, MemoryError):  # If the system allows no more threads, those there are do the work.
        while len(helpers) < workers - 1:
            helpers.append(_hire(drain))
    drain()
    for helper in helpers:
        helper.finished.get()
        _idle.append(helper)
    if errors:
        raise errors[0]
    return [results[position] for position in range(len(items))]


def parallel_in_order(
    work: Callable[[Item], Result], items: Sequence[Item], deliver: Callable[[Result], object], most_ahead: int
) -> None:
    """Like `parallel_map`, but each result is delivered, and let go, as soon as those before it have been.

    At most `most_ahead` items are started and not yet delivered, which bounds the memory that the results take.
    """
    waiting: dict[int, Result] = {}
    changed, delivering = threading.Condition(), threading.Lock()
    turn, failed = 0, False

    def deliver_those_in_turn() -> None:
        nonlocal turn
        while turn in waiting and delivering.acquire(blocking=False):  # If another thread is at it, this one goes on.
            try:
                if turn in waiting:
                    deliver(waiting.pop(turn))
                    with changed:
                        turn += 1
                        changed.notify_all()
            finally:
                delivering.release()

    def run(position: int) -> None:
        nonlocal failed
        try:
            with changed:
                changed.wait_for(lambda: failed or position < turn + most_ahead)
            if not failed:
                waiting[position] = work(items[position])
                deliver_those_in_turn()
        except BaseException:
            with changed:
                failed = True
                changed.notify_all()
            raise

    parallel_map(run, range(len(items)))


class _Helper:
    def __init__(self) -> None:
        self.tasks: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self.finished: SimpleQueue[None] = SimpleQueue()
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self) -> None:
        while True:
            with suppress(MemoryError):  # Were this thread to end, its caller would wait for ever.
                self.tasks.get()()
            self.finished.put(None)


_idle: list[_Helper] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # Threads do not survive a fork.


def _hire(task: Callable[[], None]) -> _Helper:
    try:
        helper = _idle.pop()
    except IndexError:
        helper = _Helper()
    helper.tasks.put(task)
    return helper


def spans(length: int, size: int) -> list[slice]:
    """`range(length)` cut into nearly equal slices of at most `size`."""
    count = -(-length // max(size, 1))
    return [slice(length * part // count, length * (part + 1) // count) for part in range(count)]
