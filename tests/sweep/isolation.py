"""Gives the product and each reader a lasting process of its own.

They bring different builds of the same codecs, which crash when they meet, and an odd file can crash any one of them.
"""

import multiprocessing
import os
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

Result = TypeVar("Result")
_thread = threading.local()


def call(process: str, function: Callable[..., Result], *arguments: Any) -> Result:
    """Calls a function in this thread's process of that name. After a crash, the next call starts a new one."""
    pools = vars(_thread)
    if process not in pools:
        pools[process] = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _silence)
    try:
        return pools[process].submit(function, *arguments).result()
    except BrokenProcessPool:
        del pools[process]
        raise


def _silence() -> None:
    """The readers remark on every odd file."""
    warnings.simplefilter("ignore")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
