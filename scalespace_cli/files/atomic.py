"""Outputs appear whole or not at all."""

import errno
import io
import os
import stat
import sys
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from ..support.errors import InputError, writing_to
from ..support.interruption import check_cancelled
from .attributes import take_over_attributes

OWN_PREFIX = ".scalespace-"
UNFINISHED = OWN_PREFIX + "unfinished-"
DISPLACED = OWN_PREFIX + "original-"
"""Before the name of a folder that has made way for its successor. Until that is in place, it is the only copy."""

_unfinished: set[str] = set()
_being_swapped: set[str] = set()
_swapping = threading.RLock()


def is_stream(path: str) -> bool:
    """Whether `path` is standard output, a device or a pipe: something to write into, never to replace."""
    if path in ("-", "/dev/stdout") or path.startswith(("/dev/fd/", "/proc/self/fd/")):
        return True
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return False
    return not stat.S_ISREG(mode) and not stat.S_ISDIR(mode)


@contextmanager
def open_output(path: str, durable: bool = False, binary: bool = True) -> Iterator[BinaryIO]:
    """A seekable stream whose bytes become `path` only if the block ends well. Folders are made.

    `durable` also waits for the disk, for when the file that is replaced cannot be made again.
    """
    with (
        writing_to(path),
        _buffered(path, binary) if is_stream(path) else _replacing(os.path.realpath(path), durable) as stream,
    ):
        yield stream


@contextmanager
def _probe(folder: str) -> Iterator[str]:
    """An empty file, for a moment, in `folder` or in the nearest above it that exists."""
    while not os.path.lexists(folder := os.path.abspath(folder)):
        folder = os.path.dirname(folder)
    with _beside(os.path.join(folder, "probe")) as name:
        open(name, "x").close()
        yield name


def check_writable(folder: str) -> None:
    if (nameless := _open_nameless(folder)) is not None:
        os.close(nameless)
        return
    with writing_to(f"in {folder}"), _probe(folder):
        pass


def ignores_case(folder: str) -> bool:
    with writing_to(f"in {folder}"), _probe(folder) as name:
        return os.path.exists(os.path.join(os.path.dirname(name), os.path.basename(name).upper()))
    return False


def write_text(path: str, text: str) -> None:
    with open_output(path, binary=False) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def append_text(path: str, text: str) -> None:
    """In one write, since other programs may be appending to it too."""
    if is_stream(path):
        write_text(path, text)
        return
    with writing_to(path):
        os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
        with open(path, "ab") as stream:
            stream.write(text.encode(errors="backslashreplace"))


def discard_unfinished() -> None:
    """For an interrupted process, whose other threads will not get to clean up."""
    _swapping.acquire()  # Never released, so that no other thread begins a swap before the process ends.
    for path in _being_swapped:  # Those of this very thread, which the signal has interrupted.
        restore_displaced(path)
    for name in list(_unfinished):
        _remove(name)


def restore_displaced(path: str) -> None:
    """Put back the folder `path`, if a process was stopped between the two renames that were to replace it."""
    with suppress(OSError, ValueError):
        if not os.path.exists(path):
            os.rename(_displaced(real := os.path.realpath(path)), real)


def _displaced(path: str) -> str:
    return os.path.join(os.path.dirname(path), DISPLACED + os.path.basename(path))


def discard_leftovers(path: str) -> None:
    """What a process that was killed while it wrote `path` has left beside it."""
    folder, prefix = os.path.split(_temporary_prefix(os.path.realpath(path)))
    for name in os.listdir(folder):
        if name.startswith(prefix):
            _remove(os.path.join(folder, name))


def _temporary_prefix(path: str) -> str:
    folder, name = os.path.split(path)
    return os.path.join(folder, f"{UNFINISHED}{zlib.crc32(os.fsencode(name)):08x}-")


def _remove(path: str) -> None:
    if os.path.isdir(path):
        import shutil

        shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        os.unlink(path)


@contextmanager
def _beside(path: str) -> Iterator[str]:
    """A temporary name in the folder of `path`, which is made; nothing has that name afterwards."""
    with suppress(FileExistsError):  # A file in the way is reported when it is opened as a folder.
        os.makedirs(os.path.dirname(path), exist_ok=True)
    temporary = _temporary_prefix(path) + os.urandom(6).hex()
    _unfinished.add(temporary)
    try:
        yield temporary
    finally:
        _remove(temporary)
        _unfinished.discard(temporary)


@contextmanager
def output_folder(path: str) -> Iterator[str]:
    """A folder to fill, which takes the place of `path` only if the block ends well."""
    real = os.path.realpath(path)
    with writing_to(path), _beside(real) as new:
        os.mkdir(new)
        yield new
        check_cancelled()
        if not os.path.exists(real):
            os.rename(new, real)
            return
        take_over_attributes(new, real)
        _sync_tree(new)
        check_cancelled()  # Again, since syncing can take long.
        if not _exchange(new, real):
            _exchange_by_renames(new, real)
        _sync(os.path.dirname(real))  # Only then is the old folder, which now has the temporary name, deleted.


def _exchange_by_renames(new: str, old: str) -> None:
    aside = _displaced(old)
    _remove(aside)
    with _swapping:
        _being_swapped.add(old)
        try:
            os.rename(old, aside)
            os.rename(new, old)
            os.rename(aside, new)
        finally:
            restore_displaced(old)
            _being_swapped.discard(old)


def _sync_tree(folder: str) -> None:
    for parent, _, names in os.walk(folder):
        for name in (*names, "."):
            _sync(os.path.join(parent, name))


def _sync(path: str) -> None:
    if os.name == "nt" and os.path.isdir(path):  # Windows cannot open a folder.
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some file systems cannot sync a folder.
            raise
    finally:
        os.close(descriptor)


@contextmanager
def open_pipe(path: str, binary: bool = True) -> Iterator[BinaryIO]:
    """Standard output, a device or a pipe, which gets what is written at once."""
    if sys.stdout:
        sys.stdout.flush()
    elif path == "-":
        raise OSError(errno.EBADF, "it is closed")
    with open(sys.stdout.fileno() if path == "-" else path, "ab", closefd=path != "-") as target:
        if binary and target.isatty():
            raise InputError("an image would garble the terminal; redirect the output, or name a file with -o")
        yield target


@contextmanager
def _buffered(path: str, binary: bool) -> Iterator[BinaryIO]:
    with open_pipe(path, binary) as target:
        buffer = io.BytesIO()
        yield buffer
        target.write(buffer.getbuffer())


@contextmanager
def _replacing(path: str, durable: bool) -> Iterator[BinaryIO]:
    if os.path.isdir(path):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
    with _beside(path) as temporary:
        nameless = _open_nameless(os.path.dirname(path))
        with open(temporary, "x+b") if nameless is None else open(nameless, "w+b") as stream:
            yield stream
            stream.flush()
            if durable:
                os.fsync(stream.fileno())
            check_cancelled()
            if nameless is not None:
                with suppress(FileExistsError):  # A new file needs no temporary name, which a kill could leave.
                    _give_name(nameless, path)
                    return
                _give_name(nameless, temporary)
        take_over_attributes(temporary, path)
        os.replace(temporary, path)


def _exchange(first: str, second: str) -> bool:
    """Swap two folders in one step, where the system can."""
    import ctypes

    here, swap = -100, 2  # AT_FDCWD and RENAME_EXCHANGE
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return bool(rename and rename(here, os.fsencode(first), here, os.fsencode(second), swap) == 0)


def _open_nameless(folder: str) -> int | None:
    """On Linux, a file without a name, so that not even SIGKILL leaves anything behind."""
    with suppress(OSError, AttributeError):
        if os.path.isdir("/proc/self/fd"):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None


def _give_name(nameless: int, path: str) -> None:
    # A directory descriptor, though unused, makes Python call linkat, which follows the link.
    os.link(f"/proc/self/fd/{nameless}", path, src_dir_fd=nameless, follow_symlinks=True)
