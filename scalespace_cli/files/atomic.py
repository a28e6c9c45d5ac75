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

UNFINISHED = ".scalespace-unfinished-"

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
    with (
        _writing(path),
        _buffered(path, binary) if is_stream(path) else _replacing(os.path.realpath(path), durable) as stream,
    ):
        yield stream


@contextmanager
def _writing(path: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        pass  # The reader has all that it wants.
    except OSError as error:
        raise InputError(f"cannot write {path}: {describe(error)}") from error


def write_text(path: str, text: str) -> None:
    with open_output(path, binary=False) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def discard_unfinished() -> None:
    """For an interrupted process, whose other threads will not get to clean up."""
    for name in list(_unfinished):
        _remove(name)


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
    temporary = os.path.join(os.path.dirname(path), f"{UNFINISHED}{os.urandom(8).hex()}")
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
    with _writing(path), _beside(real) as new, _beside(real) as old:
        os.mkdir(new)
        yield new
        _unfinished.discard(old)  # Between the two renames it is the only copy.
        with suppress(FileNotFoundError):
            os.rename(real, old)
        try:
            os.rename(new, real)
        except BaseException:
            os.rename(old, real)
            raise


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
    if os.path.isdir(path):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
    with _beside(path) as temporary:
        nameless = _open_nameless(os.path.dirname(path))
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


def _open_nameless(folder: str) -> int | None:
    """On Linux, a file without a name, so that not even SIGKILL leaves anything behind."""
    with suppress(OSError, AttributeError):
        if os.path.isdir("/proc/self/fd"):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None
