"""The inner loops, from C or from their twins. The filters call neither directly."""

from collections.abc import Callable
from functools import partial
from typing import ParamSpec

import numpy as np

from ..support.arrays import Array
from . import backend, twins

Arguments = ParamSpec("Arguments")

SAMPLE_TYPES = tuple(np.dtype(name) for name in ("uint8", "uint16", "float32", "float64"))
"""What the loops read and write."""

LANES = 32
"""The lines that `recurse` takes at once."""


class NotFiniteError(ArithmeticError):
    """A loop met NaN or infinity. Noticing that on the way is far cheaper than a pass to look for it."""


def extended_samples(index: Array, weight: Array, offset: Array) -> Array:
    """The table of extended samples or rows that `correlate` takes."""
    table = np.empty(index.shape, [("index", np.int64), ("weight", np.float64), ("offset", np.float64)])
    table["index"], table["weight"], table["offset"] = index, weight, offset
    return table.ravel()


def dispatch(twin: Callable[Arguments, bool]) -> Callable[Arguments, None]:
    def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> None:
        name = backend.current()
        loop = twin
        if name != "numpy":
            from . import _core

            loop = partial(getattr(_core, twin.__name__), name)
        if not loop(*arguments, **keywords):
            raise NotFiniteError

    return run


correlate = dispatch(twins.correlate)
decimate = dispatch(twins.decimate)
correlate_table = dispatch(twins.correlate_table)
transform_table = dispatch(twins.transform_table)
sum_box = dispatch(twins.sum_box)
recurse = dispatch(twins.recurse)
solve_tridiagonal = dispatch(twins.solve_tridiagonal)
