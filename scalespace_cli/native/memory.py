"""Allocation of the aligned arrays that the loops read and write."""

import math
import mmap
import weakref
from contextlib import suppress

import numpy as np

from ..support.arrays import Array
from ..support.out_of_memory import has_room
from .huge_pages import mapped
from .loops import SAMPLE_TYPES

TILE_UNIT = 128
"""The samples that the loops take at once; tiles are multiples of it."""

_LARGE = 32 << 20  # Bytes. `malloc` recycles smaller blocks itself.
_MAX_SPARE = 2  # Enough for the next file to reuse one file's source and result.
_spare: list[mmap.mmap] = []  # Recently freed blocks.


def readable(image: Array, real: np.dtype) -> Array:
    """`image` itself if the loops can read it, otherwise a copy, converted to `real` if its type is unsupported."""
    if image.dtype in SAMPLE_TYPES and image.flags.c_contiguous and image.flags.aligned:
        return image
    return np.require(image, image.dtype if image.dtype in SAMPLE_TYPES else real, ["C", "A"])


def writable(shape: tuple[int, ...], dtype: np.dtype, real: np.dtype) -> Array:
    """An empty array of `dtype` if the loops can write that, and otherwise of `real`."""
    return empty(shape, dtype if dtype in SAMPLE_TYPES else real)


def empty(shape: tuple[int, ...], dtype: np.dtype) -> Array:
    """An array that starts on a cache line, so that no vector store straddles two."""
    size = math.prod(shape) * dtype.itemsize
    if size < _LARGE or not hasattr(mmap, "MADV_FREE"):
        block = np.empty(size + 63, np.uint8)
        return np.ndarray(shape, dtype, block, -block.__array_interface__["data"][0] % 64)
    # The system zeroes fresh pages, which takes as long as blurring them, so large blocks are reused.
    pages = _reused(size) or _fresh(size)
    flat = np.frombuffer(pages, dtype)  # Every view has this as its base, so it outlives them all.
    weakref.finalize(flat, _keep, pages).atexit = False
    return flat.reshape(shape)


def _reused(size: int) -> mmap.mmap | None:
    with suppress(IndexError):
        pages = _spare.pop()
        if len(pages) == size:
            return pages
    return None


def _fresh(size: int) -> mmap.mmap:
    _spare.clear()
    return mapped(size)


def _keep(pages: mmap.mmap) -> None:
    if not has_room():  # Under a limit such as `ulimit -v`, a spare block counts as used memory.
        _spare.clear()
        return
    with suppress(OSError):
        pages.madvise(mmap.MADV_FREE)  # Lets the system reclaim the pages under memory pressure.
        _spare.append(pages)
        del _spare[:-_MAX_SPARE]


def scratch(rows: int, samples: int, real: np.dtype) -> Array:
    """One plane whose rows are padded to whole tiles, as the target of `decimate` must be."""
    tiled_width = -(-samples // TILE_UNIT) * TILE_UNIT
    padded = empty((1, rows, tiled_width + 16), real)
    if tiled_width > samples:  # The loops compute on this too, and stray subnormals there are slow.
        padded[..., samples:tiled_width] = 0
    return padded[..., :samples]
