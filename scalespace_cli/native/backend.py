"""Selects the back end: the widest instruction set that the processor has, unless SCALESPACE_BACKEND overrides it."""

import os
from functools import cache

from ..support.errors import InputError
from ..support.parsing import choose

NAMES = ("avx512", "avx2", "baseline", "numpy")


@cache
def available() -> tuple[str, ...]:
    """The back ends that work here, fastest first."""
    try:
        from . import _core
    except ImportError:
        return ("numpy",)
    return tuple(name for name in NAMES if name == "numpy" or _core.supports(name))


def current() -> str:
    wanted = os.environ.get("SCALESPACE_BACKEND")
    if not wanted:
        return available()[0]
    name = choose(wanted, NAMES, "SCALESPACE_BACKEND")
    if name not in available():
        raise InputError(f"SCALESPACE_BACKEND={name} does not run here; choose from {', '.join(available())}")
    return name
