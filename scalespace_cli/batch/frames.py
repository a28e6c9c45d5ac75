"""A pipe of images through one operation: a few frames at a time, with the results in order."""

import io
import os
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from queue import SimpleQueue
from typing import Any, BinaryIO, NamedTuple, TypeVar

from ..files.atomic import is_stream, open_output, open_pipe
from ..files.formats import ReadOptions
from ..files.frames import FAMILIES, split_frames
from ..files.reading import read_stream, standard_input
from ..files.writing import OutputOptions
from ..support.errors import InputError, describe, naming, writing_to
from ..support.threads import limit_threads, thread_count
from ..windows import scheduler
from .local_workers import Budget, free_memory
from .operation import Operation, Statistics
from .planning import Task
from .running import Outcome, prepare
from .worker_protocol import Workspace

Result = TypeVar("Result")

_MOST_AT_ONCE = 8  # One pipe feeds no more. Further threads share the work within each frame.
_MOST_WARNINGS = 20  # Some have a figure in them, and so differ for every frame.
_LARGEST_UNCUT = 1 << 25  # Samples. The threads have a frame each, so windows only add a fifth to the work.
_PIPE_BYTES = 1 << 20  # The most that Linux grants by default.


class _Uncopied(io.BytesIO):
    """Keeps the parts that are written, which saves a twentieth of a blur. PNM's encoder never changes them again."""

    def __init__(self) -> None:
        self.parts: list[Any] = []

    def write(self, part: Any) -> int:
        self.parts.append(part)
        return memoryview(part).nbytes


class _Filtered(NamedTuple):
    encoded: list[memoryview]
    """Empty if the frame went to a file of its own."""
    warnings: list[str]
    statistics: Statistics


class FrameSequence(NamedTuple):
    task: Task
    operation: Operation
    options: OutputOptions
    read_options: ReadOptions
    numbered: bool
    """Whether each result is a file, in the folder and with the suffix of the task's output."""

    def run(self, warn: Callable[[str], None]) -> Outcome:
        """The first bad frame ends it, since leaving one out would shift all the rest in time."""
        budget, count, warnings = Budget(free_memory() * 3 // 4), 0, list[str]()
        statistics: Statistics = {}
        error = None
        try:
            with _opened(self.task.input) as source, self._output() as target:
                frames = split_frames(source, self.read_options)
                with closing(_in_order(partial(self._filter, budget), frames)) as results:
                    for result in results:
                        target.writelines(result.encoded)
                        target.flush()
                        count, statistics = count + 1, statistics or result.statistics
                        for text in result.warnings:
                            if text not in warnings and len(warnings) < _MOST_WARNINGS:
                                warnings.append(text)
                                warn(text)
                if not count:
                    raise InputError("it is empty; check whatever wrote it")
        except (InputError, OSError) as problem:
            error = describe(problem)
        status = "error" if error else "done"
        return Outcome(self.task.input, self.task.output, status, error, warnings, {**statistics, "frames": count})

    @contextmanager
    def _output(self) -> Iterator[BinaryIO]:
        path = os.devnull if self.numbered else self.task.output or ""
        with writing_to(path), open_pipe(path) if is_stream(path) else open_output(path) as target:
            _widen(target)
            yield target

    def _filter(self, budget: Budget, number: int, frame: bytes) -> _Filtered:
        task, encoded = self.task, io.BytesIO()
        if self.numbered:
            folder, name = os.path.split(task.output or "")
            suffix = name.partition(".")[2] or "png"
            task = task._replace(output=os.path.join(folder, f"frame-{number + 1:06}.{suffix}"))
        with budget.account() as claim, scheduler.scheduling(largest_uncut=_LARGEST_UNCUT):
            reading = self.read_options._replace(reserve=lambda pixels: claim(pixels * self.operation.bytes_per_pixel))
            images, format = read_stream(io.BytesIO(frame), reading)
            images, context = prepare(images, format, task, self.operation, self.options, Workspace(reading))
            context.number = number
            if not self.numbered:
                encoded = _Uncopied() if context.destination.format.family == "pnm" else encoded
                context.destination = replace(context.destination, stream=encoded)
                if (written := context.destination.format).family not in FAMILIES:
                    raise InputError(f"{written} images cannot follow one another; write PNM, PNG, BMP or JPEG")
            self.operation.transform_and_write(images, context)
        parts = encoded.parts if isinstance(encoded, _Uncopied) else [encoded.getbuffer()]
        return _Filtered(parts, context.destination.warnings, context.report())


@contextmanager
def _opened(path: str) -> Iterator[io.BufferedReader]:
    """Only the raw file is closed, as closing the buffer would wait for a thread that is still reading."""
    with open(standard_input().fileno() if path == "-" else path, "rb", buffering=0, closefd=path != "-") as raw:
        _widen(raw)
        yield io.BufferedReader(raw, 1 << 16)


def _widen(pipe: BinaryIO) -> None:
    """At the usual 64 kB, the processes at its two ends take turns a hundred times for each 1080p frame."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # It is no pipe, or the user's pipes have all the memory that they may.
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def _in_order(work: Callable[[int, bytes], Result], frames: Iterator[bytes]) -> Generator[Result, None, None]:
    """`work` on each frame and its number. A thread of its own reads, so that no result waits for further input."""
    workers = min(thread_count(), _MOST_AT_ONCE)
    share, room, stopped = thread_count() // workers, threading.Semaphore(workers + 2), threading.Event()
    pool, pending = ThreadPoolExecutor(workers), SimpleQueue[Future[Result] | Exception | None]()

    def on_frame(number: int, frame: bytes) -> Result:
        with limit_threads(share):
            return work(number, frame)

    def read() -> None:
        try:
            for number, frame in enumerate(frames):
                pending.put(pool.submit(on_frame, number, frame))
                room.acquire()
                if stopped.is_set():
                    break
            pending.put(None)
        except Exception as error:
            pending.put(error)

    threading.Thread(target=read, daemon=True).start()
    try:
        for number, item in enumerate(iter(pending.get, None), 1):
            with naming(f"frame {number:,}"):
                if isinstance(item, Exception):
                    raise item
                result = item.result()
            yield result
            room.release()
    finally:
        stopped.set()
        room.release()
        pool.shutdown(cancel_futures=True)
