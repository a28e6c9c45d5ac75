"""The inner loops of the filters. Each call is dispatched to C or to the NumPy twin."""

from collections.abc import Callable
from functools import partial
from typing import ParamSpec

import numpy as np

from ..support.arrays import Array
from . import backend, twins

Arguments = ParamSpec("Arguments")

SAMPLE_TYPES = tuple(np.dtype(name) for name in ("uint8", "uint16", "float32", "float64"))
"""The types that the loops can read and write."""

LANES = 32
"""The lines that `recurse` takes at once."""


class NotFiniteError(ArithmeticError):
    """A loop read NaN or infinity. Detecting that while filtering is far cheaper than a separate pass."""


def extended_samples(index: Array, weight: Array, offset: Array) -> Array:
    """Pack the border samples or extended rows for `correlate`. Each stands for `weight * line[index] + offset`."""
    packed = np.empty(index.shape, [("index", np.int64), ("weight", np.float64), ("offset", np.float64)])
    packed["index"], packed["weight"], packed["offset"] = index, weight, offset
    return packed.ravel()


def dispatch(twin: Callable[Arguments, bool]) -> Callable[Arguments, None]:
    """Run the C function of the same name as `twin`, or `twin` itself on the NumPy back end."""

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
correlate_dense = dispatch(twins.correlate_dense)
correlate_dense_fft = dispatch(twins.correlate_dense_fft)
sum_box = dispatch(twins.sum_box)
recurse = dispatch(twins.recurse)
solve_tridiagonal = dispatch(twins.solve_tridiagonal)
