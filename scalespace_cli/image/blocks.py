"""A block with a margin: the part of an image from which one part of a local filter's result can be made."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..filters.extension import Extension
from ..support.arrays import cast
from ..support.threads import parallel_map, spans
from .lazy import Region, StoredPixels
from .model import Image

_BAND_SAMPLES = 1 << 21


class Block(NamedTuple):
    core: tuple[slice, ...]
    """The part of the whole for which the block gives the result."""
    reads: Region
    """The core and its margin, which wraps around under a periodic extension."""
    crop: tuple[slice, ...]
    """Where the core lies in what is read."""

    @staticmethod
    def around(core: Sequence[slice], margins: Sequence[int], shape: Sequence[int], extension: Extension) -> "Block":
        cuts = [extension.surroundings(*along) for along in zip(core, margins, shape, strict=True)]
        return Block(tuple(core), tuple(reads for reads, _ in cuts), tuple(crop for _, crop in cuts))

    @property
    def origin(self) -> tuple[int, ...]:
        """Where the first pixel that is read lies in the whole."""
        return tuple(core.start - crop.start for core, crop in zip(self.core, self.crop, strict=True))

    def cut_from(self, image: Image) -> Image:
        if isinstance(image.data, StoredPixels):
            return image.holding(image.data.read(self.reads))
        pixels = image.pixels
        for axis, reads in enumerate(self.reads):
            pixels = pixels[(*[slice(None)] * axis, reads)]
        return image.holding(pixels)


def grid(shape: Sequence[int], sizes: Sequence[int]) -> list[tuple[slice, ...]]:
    """`shape` cut into parts of `sizes`, the last along each axis being smaller."""
    cuts = [
        [slice(start, min(start + size, length)) for start in range(0, length, size)]
        for length, size in zip(shape, sizes, strict=True)
    ]
    return list(product(*cuts))


def in_bands(piece: Image, reach: int, extension: Extension, dtype: np.dtype, local: Callable[[Image], Image]) -> Image:
    """A `local` filter, which reaches only `reach` rows, with float copies of a band rather than of the whole."""
    rows = piece.shape[0]
    bands = spans(rows, max(_BAND_SAMPLES * rows // piece.pixels.size, 8 * reach))
    if len(bands) == 1 or extension.level is None:  # A mean is of the whole.
        return local(piece)
    result = np.empty(piece.shape, dtype)

    def fill(band: slice) -> None:
        block = Block.around([band], [reach], [rows], extension)
        result[block.core] = cast(local(block.cut_from(piece)).pixels[block.crop], dtype)

    parallel_map(fill, bands)
    return piece.holding(result)
