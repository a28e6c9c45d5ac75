"""The workers that the command line asks for: threads of this machine, or a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..batch.local_workers import LocalWorkers
from ..batch.worker_protocol import Workers
from ..native import backend
from ..support.threads import limit_threads
from . import console
from .options import RunOptions


@contextmanager
def workers_for(run: RunOptions, bytes_per_pixel: int) -> Iterator[Workers]:
    backend.current()  # A bad SCALESPACE_BACKEND is one error, not one for each file.
    with console.progress("Working", run.quiet) as progress, limit_threads(run.jobs):
        if run.scheduler is None:
            yield LocalWorkers(run.read_options, bytes_per_pixel, progress)
            return
        from ..batch.cluster import connect

        with connect(run.scheduler, run.read_options, progress) as workers:
            yield workers
