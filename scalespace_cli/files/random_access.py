"""Reading parts of a file from several threads, or from other processes. This module loads no NumPy."""

import os
import stat
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, BinaryIO, NamedTuple

from ..support.errors import InputError, describe

Version = tuple[int, int]
"""A file's size and modification time, which every machine that sees the file agrees on."""
_BUFFER_BYTES = 1 << 20
_KEEP_SIZE = 1


def version_of(status: os.stat_result) -> Version:
    return status.st_size, status.st_mtime_ns


class FileOnDisk(NamedTuple):
    """It is opened anew for each use, so it needs no lock and no closing, and can be sent to a cluster."""

    path: str
    version: Version

    @contextmanager
    def opened(self, *, buffered: bool = False) -> Iterator[BinaryIO]:
        """A buffer suits many short reads in order, each of which would have to wait for the interpreter lock."""
        try:
            with open(self.path, "rb", buffering=_BUFFER_BYTES if buffered else 0) as stream:
                if version_of(os.fstat(stream.fileno())) != self.version:
                    raise InputError("it changed while it was being read; try again when nothing is writing it")
                yield stream
        except OSError as error:  # It would otherwise be taken for a failure of the output that is being written.
            raise InputError(describe(error)) from error


class SharedStream:
    """One that is already open, and that threads take turns with."""

    def __init__(self, stream: Any) -> None:
        self._stream, self._lock = stream, threading.Lock()

    def reserve(self, start: int, size: int) -> None:
        """Allocate room on the disk for what will be written. That makes writing it, and renaming the file, faster."""
        if sys.platform != "linux":
            return
        with suppress(OSError, AttributeError, ImportError):  # It is not a file, or the C library has no such call.
            _fallocate()(self._stream.fileno(), _KEEP_SIZE, start, size)

    @contextmanager
    def opened(self) -> Iterator[BinaryIO]:
        with self._lock:
            yield self._stream


@cache
def _fallocate() -> Callable[[int, int, int, int], int]:
    """The C library's. Python's own `posix_fallocate` writes every block where the file system cannot reserve."""
    import ctypes

    function = ctypes.CDLL(None).fallocate64
    function.argtypes = ctypes.c_int, ctypes.c_int, ctypes.c_int64, ctypes.c_int64
    return function


RandomAccess = FileOnDisk | SharedStream


def reopenable_file(stream: BinaryIO) -> FileOnDisk | None:
    """None if it cannot be opened again by its name, as when it came through a pipe."""
    name = getattr(stream, "name", None)
    if not isinstance(name, str) or not os.path.exists(path := os.path.realpath(name)):
        return None
    status = os.fstat(stream.fileno())
    same = stat.S_ISREG(status.st_mode) and os.path.samestat(status, os.stat(path))
    return FileOnDisk(path, version_of(status)) if same else None


def read_into(stream: BinaryIO, offset: int, target: memoryview) -> None:
    """Fill all of `target`, which is bytes."""
    stream.seek(offset)
    while target:
        count = stream.readinto(target)  # type: ignore[attr-defined]
        if not count:
            raise EOFError
        target = target[count:]


def read_at(stream: BinaryIO, offset: int, size: int) -> bytes:
    stream.seek(offset)
    data = stream.read(size)
    while len(data) < size:  # One call to the system reads at most 2 GB.
        if not (more := stream.read(size - len(data))):
            raise EOFError
        data += more
    return data
