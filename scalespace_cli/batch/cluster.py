"""Work on a `dask.distributed` cluster, whose workers see the same files under the same paths."""

import logging
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ..files.formats import ReadOptions
from ..support.errors import InputError, needing_extra
from ..support.progress import Progress
from ..support.threads import limit_threads
from .worker_protocol import LOST_SCHEDULER, Item, Result, Workers, Workspace, attempt

with needing_extra("cluster", "--scheduler"):
    import distributed

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 120


@contextmanager
def connect(address: str, read_options: ReadOptions, progress: Progress) -> Iterator[Workers]:
    # Each failure is reported once, as a result.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`, or check the address"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"the scheduler at {address} has no workers; start some with `dask worker`") from None
        yield _Cluster(client, Workspace(read_options, os.getcwd()), progress)


def _on_worker(
    work: Callable[[Item, Workspace], Result], failed: Callable[[Item, str], Result], workspace: Workspace, item: Item
) -> Result:
    with limit_threads(1):  # Dask already runs one task for each core.
        return attempt(work, failed, item, workspace)


@dataclass(frozen=True)
class _Cluster:
    client: Any
    workspace: Workspace
    progress: Progress

    @property
    def read_options(self) -> ReadOptions:
        return self.workspace.read_options

    @property
    def cluster(self) -> "_Cluster":
        return self

    def in_order(
        self, work: Callable[[Item], Result], items: Sequence[Item], deliver: Callable[[Result], object]
    ) -> None:
        """For the windows of one file. Only a few are under way at once, since their results come back here."""
        # As a task of its own, the work reaches each worker once, and keeps the chunks that it has decoded there.
        shared = self.client.submit(partial(_identity, work), pure=False)
        most_ahead = 2 * max(sum(self.client.nthreads().values()), 1)
        waiting: deque[Any] = deque()

        def deliver_first() -> None:
            try:
                outcome = waiting.popleft().result()
            except Exception as error:
                raise InputError(_explain(error)) from error
            if isinstance(outcome, _Failure):
                raise InputError(outcome.message)
            deliver(outcome)

        try:
            for item in items:
                waiting.append(self.client.submit(partial(_on_window, self.workspace, item), shared, pure=False))
                if len(waiting) >= most_ahead:
                    deliver_first()
            while waiting:
                deliver_first()
        finally:
            for future in waiting:  # They may be writing to an output that is about to be removed.
                with suppress(Exception):
                    future.result()

    def each(
        self,
        work: Callable[[Item, Workspace], Result],
        items: Sequence[Item],
        failed: Callable[[Item, str], Result],
        done: Callable[[Result], None] = lambda result: None,
    ) -> list[Result]:
        run = partial(_on_worker, work, failed, self.workspace)
        # Bound here, an item is opaque to Dask, which would otherwise look inside it for keys and tasks.
        futures = self.client.map(_call, [partial(run, item) for item in items], pure=False)
        positions = {future: position for position, future in enumerate(futures)}
        results: dict[int, Result] = {}
        dask: Any = distributed
        for future in dask.as_completed(futures, loop=self.client.loop):
            position = positions[future]
            try:
                results[position] = future.result()
            except Exception as error:
                results[position] = failed(items[position], _explain(error))
            done(results[position])
            self.progress(len(results) / len(items))
        return [results[position] for position in range(len(items))]


class _Failure(NamedTuple):
    message: str


def _on_window(workspace: Workspace, window: Item, work: Callable[[Item], Result]) -> Result | _Failure:
    def failed(_: Item, message: str) -> Result | _Failure:
        return _Failure(message)

    return _on_worker(lambda item, _: work(item), failed, workspace, window)


def _identity(value: Result) -> Result:
    return value


def _call(task: Callable[[], Result]) -> Result:
    return task()


def _explain(error: Exception) -> str:
    if isinstance(error, distributed.KilledWorker):
        return "every worker that tried it died; give the workers more memory"
    # The work reports its own failures as results, so an OSError here is the connection's.
    if isinstance(error, CancelledError | OSError):
        return LOST_SCHEDULER
    return f"the cluster could not do it ({error!r}); check that its workers have this version of scalespace-cli"
