"""Settings of glibc's `malloc` for a process that allocates and frees windows of a few megabytes on several threads."""

import sys
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def tune_malloc() -> None:
    """For the command only. A program that imports the package keeps its own settings."""
    if sys.platform != "linux":
        return
    with suppress(ImportError, OSError, AttributeError):  # Another C library.
        from ctypes import CDLL

        mallopt = CDLL(None).mallopt
        # With one heap, a thread reuses what another has freed. That saves an eighth of the memory on a large PNG.
        mallopt(_ARENA_MAX, 1)
        # Freed windows stay in the heap. Faulting their pages in anew makes `blur --linear` an eighth slower.
        mallopt(_MMAP_THRESHOLD, 8 << 20)
        mallopt(_TRIM_THRESHOLD, 32 << 20)
