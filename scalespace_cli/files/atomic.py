"""Outputs appear whole or not at all."""

import errno
import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from ..errors import InputError, describe

_unfinished: set[str] = set()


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
    try:
        with _buffered(path, binary) if is_stream(path) else _replacing(os.path.realpath(path), durable) as stream:
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {describe(error)}") from error


def write_text(path: str, text: str) -> None:
    with open_output(path, binary=False) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def discard_unfinished() -> None:
    """For an interrupted process, whose other threads will not get to clean up."""
    for name in list(_unfinished):
        with suppress(OSError):
            os.unlink(name)


@contextmanager
def _buffered(path: str, binary: bool) -> Iterator[BinaryIO]:
    sys.stdout.flush()
    with open(sys.stdout.fileno() if path == "-" else path, "ab", closefd=path != "-") as target:
        if binary and target.isatty():
            raise InputError("an image would garble the terminal; redirect the output, or name a file with -o")
        buffer = io.BytesIO()
        yield buffer
        target.write(buffer.getbuffer())


@contextmanager
def _replacing(path: str, durable: bool) -> Iterator[BinaryIO]:
    folder = os.path.dirname(path)
    if os.path.isdir(path):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
    with suppress(FileExistsError):  # A file in the way is reported when it is opened as a folder.
        os.makedirs(folder, exist_ok=True)
    temporary = os.path.join(folder, f".scalespace-{os.urandom(8).hex()}.part")
    _unfinished.add(temporary)
    try:
        nameless = _open_nameless(folder)
        with open(temporary, "x+b") if nameless is None else open(nameless, "w+b") as stream:
            yield stream
            stream.flush()
            if durable:
                os.fsync(stream.fileno())
            if nameless is not None:
                # A directory descriptor, though unused, makes Python call linkat, which follows the link.
                os.link(f"/proc/self/fd/{nameless}", temporary, src_dir_fd=nameless, follow_symlinks=True)
        with suppress(OSError):
            old = os.stat(path)
            os.chmod(temporary, stat.S_IMODE(old.st_mode))
            if hasattr(os, "chown"):
                os.chown(temporary, old.st_uid, old.st_gid)
        os.replace(temporary, path)
    finally:
        with suppress(OSError):
            os.unlink(temporary)
        _unfinished.discard(temporary)


def _open_nameless(folder: str) -> int | None:
    """On Linux, a file without a name, so that not even SIGKILL leaves anything behind."""
    with suppress(OSError, AttributeError):
        if os.path.isdir("/proc/self/fd"):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None
