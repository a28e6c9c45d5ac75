"""The chunk shape of a new array."""

import math
from collections.abc import Sequence

from ....support.errors import InputError
from .pixels import MOST_CHUNKS

_DEFAULT_SIDE = 1024


def default_chunks(axes: str, shape: Sequence[int]) -> tuple[int, ...]:
    """Square tiles of one plane. The samples of a pixel share a chunk if they are the last axis."""
    together = "YXS" if axes.endswith("S") else "YX"
    return tuple(
        min(_DEFAULT_SIDE, length) if axis in together else 1 for axis, length in zip(axes, shape, strict=True)
    )


def tiled_chunks(chunks: Sequence[int], axes: str, shape: Sequence[int], tile: int) -> tuple[int, ...]:
    """`chunks` with a side of `tile` along Y and X. For 0, strips of whole rows, about as large as a default tile."""
    sizes, lengths = dict(zip(axes, chunks, strict=True)), dict(zip(axes, shape, strict=True))
    if tile:
        sizes |= {"Y": tile, "X": tile}
    elif "Y" in axes:
        depth = math.prod(min(size, lengths[axis]) for axis, size in sizes.items() if axis not in "YXS")
        sizes |= {"Y": max(_DEFAULT_SIDE**2 // (lengths["X"] * depth), 1), "X": lengths["X"]}
    else:
        sizes["X"] = _DEFAULT_SIDE**2
    count = math.prod(-(-lengths[axis] // sizes[axis]) for axis in axes)
    if count > MOST_CHUNKS:
        raise InputError(f"--tile {tile} makes {count:,} chunks, over the limit of {MOST_CHUNKS:,}; give a larger size")
    return tuple(min(sizes[axis], lengths[axis]) for axis in axes)
