"""Arrays for the loops to write into."""

import math
import weakref

import numpy as np

from ..arrays import Array

TILE_UNIT = 128
"""The samples that the loops take at once; tiles are multiples of it."""

_spare: dict[int, Array] = {}


def empty(shape: tuple[int, ...], dtype: np.dtype) -> Array:
    """An array that starts on a cache line, so that no vector store straddles two.

    The system zeroes fresh pages, which takes as long as blurring them. `malloc` recycles blocks of up to
    32 MB; of the larger ones, the last that was given back is kept here for the next result of its size.
    """
    size = math.prod(shape) * dtype.itemsize
    recycled = 32 << 20 <= size <= 256 << 20
    spare = _spare.pop(size, None) if recycled else None
    if recycled and spare is None:
        _spare.clear()
    block = np.empty(size + 63, np.uint8) if spare is None else spare
    # Through a memoryview, every later view has `flat` as its base, so `flat` outlives them all.
    flat = np.frombuffer(block.data, dtype, math.prod(shape), -block.__array_interface__["data"][0] % 64)
    if recycled:
        weakref.finalize(flat, _keep, size, block)
    return flat.reshape(shape)


def _keep(size: int, block: Array) -> None:
    _spare.clear()
    _spare[size] = block


def scratch(rows: int, samples: int, real: np.dtype) -> Array:
    """One plane whose rows are padded to whole tiles, as the target of `decimate` must be."""
    padded = empty((1, rows, -(-samples // TILE_UNIT) * TILE_UNIT + 16), real)
    padded[..., samples:] = 0
    return padded[..., :samples]
