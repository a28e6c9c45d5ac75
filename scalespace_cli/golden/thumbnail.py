"""A few means that sum up an image, by which to find another that is like it."""

from typing import NamedTuple

import numpy as np

from ..image.model import Image
from ..support.arrays import Array, as_plane, white_of

_SIDE = 16


class Thumbnail(NamedTuple):
    size: tuple[int, ...]
    """Of the image."""
    means: Array

    @staticmethod
    def of(plane: Image) -> "Thumbnail":
        pixels = as_plane(plane.colour)
        rows, columns = (np.unique(np.arange(_SIDE) * length // _SIDE) for length in pixels.shape[:2])
        sums = np.add.reduceat(np.add.reduceat(pixels, rows, axis=0, dtype=float), columns, axis=1).mean(axis=2)
        return Thumbnail(
            pixels.shape[:2], sums * (sums.size / pixels[..., 0].size / white_of(pixels, plane.file_dtype))
        )
