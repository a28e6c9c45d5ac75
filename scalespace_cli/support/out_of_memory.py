"""Telling a machine that has run short of memory or threads from a bad file or a fault of ours."""

import errno
import mmap
import os

NO_MEMORY = "there is not enough memory; free some, or allow this process more"
NO_THREADS = "the system allows no more threads; lower --jobs, or raise the limit on processes (ulimit -u)"

_SPARE_BYTES = 64 << 20  # Bytes: more than loading a library or starting a thread takes.
_ROOM_FOR_OPENBLAS = 96 << 20  # Bytes: NumPy or SciPy, each with its own copy and that copy's buffer.
_WORDS_FOR_NO_MEMORY = ("out of memory", "allocate memory", "insufficient memory", "memory allocation", "bad_alloc")
_WORDS_FOR_NO_THREADS = ("can't start new thread", os.strerror(errno.EAGAIN).lower())


def has_room(size: int = _SPARE_BYTES) -> bool:
    """Whether so many more bytes could be had. They are mapped and not allocated, as some allocators fill them."""
    try:
        mmap.mmap(-1, size, access=mmap.ACCESS_COPY).close()
    except (OSError, MemoryError):
        return False
    return True


def shortage(error: BaseException) -> str | None:
    """The message for an error that a shortage explains. Ask while handling it, when the work still holds its memory.

    Libraries report a failed allocation as anything from an ImportError to a null pointer, so the system is asked too.
    """
    if isinstance(error, MemoryError) or not has_room():
        return NO_MEMORY
    text = str(error).lower()
    if any(words in text for words in _WORDS_FOR_NO_MEMORY):
        return NO_MEMORY
    if isinstance(error, RuntimeError) and any(words in text for words in _WORDS_FOR_NO_THREADS):
        return NO_THREADS
    return None


class ImportGuard:
    """For `sys.meta_path`. OpenBLAS, if it lacks memory as it loads, either exits with status 1 or tries for ever."""

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name in ("numpy", "scipy") and not has_room(_ROOM_FOR_OPENBLAS):
            raise MemoryError
