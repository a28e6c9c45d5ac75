"""How a command that is stopped also stops the work that other processes do for it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from .errors import InputError

_cancellations: list[Callable[[], None]] = []
_is_cancelled: ContextVar[Callable[[], bool]] = ContextVar("is_cancelled", default=lambda: False)


@contextmanager
def cancelling_with(cancel: Callable[[], None]) -> Iterator[None]:
    """In the command: what to call if it is stopped within the block."""
    _cancellations.append(cancel)
    try:
        yield
    finally:
        with suppress(ValueError):
            _cancellations.remove(cancel)


def cancel_remote_work() -> None:
    """Each is called once, so a second Ctrl-C does not wait for it again."""
    while _cancellations:
        _cancellations.pop()()


@contextmanager
def cancellable(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """In the other process: work that ends at its next `check_cancelled` once it is no longer wanted."""
    token = _is_cancelled.set(is_cancelled)
    try:
        check_cancelled()
        yield
    finally:
        _is_cancelled.reset(token)


def check_cancelled() -> None:
    if _is_cancelled.get()():
        raise InputError("the work was cancelled; run the command again")
