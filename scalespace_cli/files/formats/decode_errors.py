"""One clear line for whatever a decoder raises."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...support.errors import InputError
from ...support.out_of_memory import shortage


@contextmanager
def explaining_damage(format: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except NotImplementedError as error:
        raise InputError(f"it is {format} of a kind that is not read here ({error}); convert it to PNG") from error
    except Exception as error:  # Decoders raise every kind of error on damaged data.
        if shortage(error):
            raise
        raise InputError(f"it is a damaged or truncated {format} ({_cause(error)}); get a whole copy") from error


def _cause(error: Exception) -> str:
    if isinstance(error, EOFError):
        return "it ends too soon"
    if isinstance(error, LookupError):
        return "a part of it is not where it says"
    # An error with several arguments, as from the parser of NumPy's headers, would print as a raw tuple.
    if "cannot identify" in str(error) or str(error) == repr(error.args):
        return "its header is unreadable"
    return " ".join(str(error).split()) or type(error).__name__
