"""Converting any image to 8-bit colour for display."""

import numpy as np

from ..files import formats
from ..files.writing import Destination
from ..image.colour import to_rgb
from ..image.depth import Range, to_depth
from ..image.light import with_straight_alpha
from ..image.model import Image
from ..support.arrays import Array


def for_display(picture: Image, shown: Range | None = None) -> Image:
    """The picture as RGB or RGBA. One with fewer than three colour channels shows its first channel, in grey."""
    picture = to_depth(
        with_straight_alpha(to_rgb(picture)).with_metadata(nodata=None, masked=False), np.dtype(np.uint8), shown
    )
    pixels = picture.pixels.reshape(-1, *picture.pixels.shape[-2:])
    channels = [0, 1, 2] if picture.colour.shape[-1] >= 3 else [0, 0, 0]
    return Image.of(pixels[..., channels + [-1] * picture.alpha])


def save_drawing(path: str, pixels: Array) -> None:
    Destination(path, formats.for_drawing(path)).write([Image.of(pixels)])
