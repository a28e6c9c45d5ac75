"""The `scalespace` process: how it starts, is stopped and ends."""

import atexit
import gc
import os
import signal
import sys
import warnings
from contextlib import suppress
from typing import NoReturn

from ..support import library_logs
from ..support.allocator import tune_malloc
from ..support.interruption import cancel_remote_work
from ..support.out_of_memory import NO_MEMORY, ImportGuard, shortage
from . import console

# At Python's own 700, collecting during the imports takes a tenth of a short run.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_LAST_RESORT = f"scalespace: {NO_MEMORY}\n".encode()  # Made while there is still memory to make it.


def main() -> NoReturn:
    # OpenBLAS would start a spinning thread for each core, for the sake of a few tiny products.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _stop)
    if not os.environ.get("SCALESPACE_TRACEBACK"):  # The libraries' warnings quote source lines, and help no user.
        warnings.simplefilter("ignore")
        library_logs.silence()
    try:
        status = _run(sys.argv[1:])
    except Exception as error:  # Memory can run out before the command has loaded, or while it words an error.
        if os.environ.get("SCALESPACE_TRACEBACK") or shortage(error) != NO_MEMORY:
            raise
        with suppress(OSError):
            os.write(2, _LAST_RESORT)
        status = 2
    atexit._run_exitfuncs()
    _flush()
    os._exit(status)  # Taking the interpreter apart first would last longer than a small blur.


def _run(words: list[str]) -> int:
    tune_malloc()
    sys.meta_path.insert(0, ImportGuard())
    from .main import run

    return run(words)


def _stop(number: int, _: object) -> NoReturn:
    """Leave at once, since other threads may be in the middle of a long filter."""
    try:
        cancel_remote_work()  # First, or workers would write again into what is discarded here.
        if atomic := sys.modules.get("scalespace_cli.files.atomic"):
            atomic.discard_unfinished()
        console.stop_progress()
        console.print_interruption()
    finally:
        os._exit(128 + number)


def _flush() -> None:
    """A closed pipe or a full disk has been reported already, if it matters."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError):
            stream.flush()
