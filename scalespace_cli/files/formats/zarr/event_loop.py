"""Running Zarr's asynchronous reads and writes on the calling thread.

Zarr's ordinary interface passes each chunk between three threads, which for small chunks takes longer than decoding
them. Our windows are already spread over the threads.
"""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import Any, TypeVar

Result = TypeVar("Result")


class _Immediate(ThreadPoolExecutor):
    """An executor that starts no thread. An event loop accepts only subclasses of this base."""

    def submit(self, work: Callable[..., Result], /, *arguments: Any, **options: Any) -> Future[Result]:
        future: Future[Result] = Future()
        future.set_result(work(*arguments, **options))
        return future


def run_here(work: Coroutine[Any, Any, Result]) -> Result:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:  # As in a notebook. A thread can run only one loop.
        with ThreadPoolExecutor(1) as other_thread:
            return other_thread.submit(lambda: run_here(work)).result()
    with closing(asyncio.new_event_loop()) as loop:
        loop.set_default_executor(_Immediate())
        try:
            return loop.run_until_complete(work)
        finally:  # After a damaged chunk, the tasks for the others are still waiting.
            if waiting := asyncio.all_tasks(loop):
                for task in waiting:
                    task.cancel()
                loop.run_until_complete(asyncio.gather(*waiting, return_exceptions=True))
