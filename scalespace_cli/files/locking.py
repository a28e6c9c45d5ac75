"""Locks between processes, which the system gives up when their holder ends, however it ends."""

import errno
import os
import sys


def try_lock(path: str) -> int | None:
    """Lock the file `path`, which is made if need be. Returns a descriptor to close, or None if another holds it."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):  # Any other error means that this disk has no locks.
            os.close(descriptor)
            return None
    return descriptor
