"""The one error that users are meant to see, and how other failures are put to them."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from .out_of_memory import shortage

_ADVICE = {
    errno.ENOENT: "check the path",
    errno.EACCES: "check the permissions",
    errno.EPERM: "check the permissions",
    errno.EROFS: "choose another place",
    errno.ENOSPC: "free some space",
    errno.EDQUOT: "free some space",
    errno.EISDIR: "name a file",
    errno.ENOTDIR: "a file stands where a folder should",
}


class InputError(ValueError):
    """Something that cannot be done with what was given. The message is one line: what, why, what to do."""


class WriteError(InputError):
    """An output could not be written, which another try may mend."""


def describe(error: BaseException) -> str:
    """One line for any failure."""
    if isinstance(error, OSError) and error.strerror and error.errno != errno.ENOMEM:
        advice = _ADVICE.get(error.errno or 0)
        return error.strerror.lower() + (f"; {advice}" if advice else "")
    if isinstance(error, InputError):
        return str(error)
    return shortage(error) or f"unexpected {type(error).__name__}: {' '.join(str(error).split())}; please report this"


@contextmanager
def naming(path: str) -> Iterator[None]:
    """Put the name of a file before whatever goes wrong with it."""
    try:
        yield
    except (InputError, OSError) as error:
        raise InputError(f"{path}: {describe(error)}") from error


@contextmanager
def writing_to(path: str) -> Iterator[None]:
    """Say which output failed. A reader that has gone away changes neither the work nor the exit status."""
    try:
        yield
    except BrokenPipeError:
        pass
    except OSError as error:
        # NumPy reports a short write without its cause.
        cause = describe(error) if error.strerror else "the disk took only part of it; free some space"
        raise WriteError(f"cannot write {'standard output' if path == '-' else path}: {cause}") from error


@contextmanager
def needing_extra(extra: str, purpose: str) -> Iterator[None]:
    """Around the imports of an optional dependency."""
    try:
        yield
    except ImportError as error:
        if shortage(error):
            raise
        raise InputError(
            f"{purpose} needs {error.name or 'a package'}, which is not installed; "
            f"install scalespace-cli[{extra}] (in a clone: pip install '.[{extra}]')"
        ) from error
