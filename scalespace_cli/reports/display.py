"""Any picture as eight-bit colour, for people to look at."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..files import formats
from ..files.fitting import Range, to_depth, to_rgb
from ..files.picture import Metadata, Picture
from ..files.writing import Destination


def for_display(picture: Picture, shown: Range | None = None) -> Picture:
    """RGB, with alpha if it has any. Of an array with unusual channels, the first is shown."""
    picture = to_depth(to_rgb(picture), np.dtype(np.uint8), shown, lambda note: None)
    pixels = picture.pixels.reshape(-1, *picture.pixels.shape[-2:])
    channels = [0, 1, 2] if picture.colour.shape[-1] >= 3 else [0, 0, 0]
    return replace(picture, pixels=pixels[..., channels + [-1] * picture.alpha], metadata=Metadata())


def save_drawing(path: str, pixels: Array) -> None:
    Destination(path, formats.for_drawing(path)).write([Picture.of(pixels, Metadata())])
