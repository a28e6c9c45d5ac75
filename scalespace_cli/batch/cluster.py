"""Work on a `dask.distributed` cluster, whose workers see the same files under the same paths."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from .. import __version__
from ..files.formats import ReadOptions
from ..support.errors import InputError, needing_extra
from ..support.interruption import cancellable, cancelling_with, check_cancelled
from ..support.library_logs import apply_silence
from ..support.progress import Progress
from ..support.threads import limit_threads
from .worker_protocol import LOST_SCHEDULER, Item, Result, Workers, Workspace, attempt

with needing_extra("cluster", "--scheduler"):
    import distributed

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 120
_PACKAGE = "scalespace-cli"
_MODULE = "scalespace_cli"  # An older Dask finds a version by importing, and a newer one takes either spelling.
# How long a stopped command waits for running tasks. A file's task cleans up after itself, so only a rename that is
# under way matters. A window's task may be writing into a folder that the command is about to remove.
_FILE_STOP_SECONDS, _WINDOW_STOP_SECONDS = 2, 30


@contextmanager
def connect(address: str, read_options: ReadOptions, progress: Progress) -> Iterator[Workers]:
    apply_silence()  # Each failure is reported once, as a result.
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
        _check_versions(client)
        yield _Cluster(client, Workspace(read_options, os.getcwd(), _check_at_progress), progress)


def _check_versions(client: Any) -> None:
    """Tasks travel as pickles, with bytecode that crashes another Python. Dask answers this question without any."""
    versions = client.get_versions(packages=[_MODULE])
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    parties = {f"the worker at {address}": found for address, found in versions["workers"].items()}
    for party, found in {**parties, "the scheduler": versions["scheduler"]}.items():
        its_python, its_version = ".".join(found["host"]["python"].split(".")[:2]), found["packages"].get(_MODULE)
        if (its_python, its_version) != (python, __version__):
            package = f"{_PACKAGE} {its_version}" if its_version else f"no {_PACKAGE}"
            raise InputError(
                f"{party} has Python {its_python} and {package}, "
                f"but this command has Python {python} and {_PACKAGE} {__version__}; give the whole cluster the same"
            )


def _on_worker(
    client: str,
    work: Callable[[Item, Workspace], Result],
    failed: Callable[[Item, str], Result],
    workspace: Workspace,
    item: Item,
) -> Result:
    with _task_of(client), limit_threads(1):  # Dask already runs one task for each core.
        return attempt(work, failed, item, workspace)


# In a worker's process: the client of each running task, and the clients that have been stopped.
_running: list[str] = []
_stopped: set[str] = set()


@contextmanager
def _task_of(client: str) -> Iterator[None]:
    """Dask lets a running task finish even if its client has gone, so the task has to look for itself."""
    dask: Any = distributed
    worker = dask.get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    _running.append(client)
    try:
        with cancellable(lambda: client in _stopped or task.state == "cancelled"):  # The latter if it was killed.
            yield
    finally:
        _running.remove(client)


def _check_at_progress(share: float) -> None:
    check_cancelled()


def _stop_tasks_of(client: str) -> bool:
    """On a worker. Returns whether any is still running."""
    _stopped.add(client)
    return client in _running


def _stop_workers(client: Any, seconds: float) -> None:
    def ask_until_idle() -> None:
        with suppress(Exception):  # Without a scheduler there is no way to reach them.
            while any(client.run(_stop_tasks_of, client.id, on_error="ignore").values()):
                time.sleep(0.05)

    # On a thread, since the scheduler may not answer, and the signal may have come in the middle of a call to Dask.
    asking = threading.Thread(target=ask_until_idle, daemon=True)
    asking.start()
    asking.join(seconds)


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

        run = partial(_on_window, self.client.id, self.workspace)
        with cancelling_with(partial(_stop_workers, self.client, _WINDOW_STOP_SECONDS)):
            try:
                for item in items:
                    waiting.append(self.client.submit(partial(run, item), shared, pure=False))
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
        run = partial(_on_worker, self.client.id, work, failed, self.workspace)
        results: dict[int, Result] = {}
        dask: Any = distributed
        with cancelling_with(partial(_stop_workers, self.client, _FILE_STOP_SECONDS)):
            # Bound here, an item is opaque to Dask, which would otherwise look inside it for keys and tasks.
            futures = self.client.map(_call, [partial(run, item) for item in items], pure=False)
            positions = {future: position for position, future in enumerate(futures)}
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


def _on_window(client: str, workspace: Workspace, window: Item, work: Callable[[Item], Result]) -> Result | _Failure:
    def failed(_: Item, message: str) -> Result | _Failure:
        return _Failure(message)

    return _on_worker(client, lambda item, _: work(item), failed, workspace, window)


def _identity(value: Result) -> Result:
    return value


def _call(task: Callable[[], Result]) -> Result:
    return task()


def _explain(error: Exception) -> str:
    if isinstance(error, distributed.KilledWorker):
        return (
            "every worker that tried it died; give the workers more memory, and any that joined late this same Python"
        )
    # The work reports its own failures as results, so an OSError here is the connection's.
    if isinstance(error, CancelledError | OSError):
        return LOST_SCHEDULER
    return f"the cluster could not do it ({error!r}); check that its workers have this version of scalespace-cli"
