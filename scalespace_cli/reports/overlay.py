"""What `detect` found, drawn on the picture, which keeps its size."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

import numpy as np
from PIL import Image as Pillow
from PIL import ImageDraw

from ..image.colour import on_white
from ..image.depth import to_depth
from ..image.model import Image
from ..support.arrays import Array, cast
from .display import for_display, save_drawing
from .sheet import range_to_show

_AMBER, _CYAN = (255, 176, 0), (0, 220, 255)
_FULL_COLOUR_FROM = 0.9  # The quantile of the strengths.


def projected(image: Image, *, darkest: bool = False) -> Image:
    """One plane, with the brightest or the darkest of all the planes at each pixel."""
    plane = reduce(np.fmin if darkest else np.fmax, image.planes())
    return replace(image, data=plane, axes="YXS", array_axes=None)


def draw_blobs(path: str, plane: Image, blobs: Iterable[tuple[float, ...]], pixel_height: float) -> None:
    """Each blob is x, y, sigma and sign. Its circle has the radius `sqrt(2) sigma`, that of a disc found at sigma."""
    picture = Pillow.fromarray(_backdrop(plane))
    draw, width = ImageDraw.Draw(picture), max(picture.size) // 1500 + 1
    for x, y, sigma, sign in blobs:
        across = math.sqrt(2) * sigma + width  # Just outside, so that a small blob stays in view.
        down = math.sqrt(2) * sigma / pixel_height + width
        corners = [round(value) for value in (x - across, y - down, x + across, y + down)]
        draw.ellipse(corners, outline=_AMBER if sign > 0 else _CYAN, width=width)
    save_drawing(path, np.asarray(picture))


def draw_lines(path: str, plane: Image, strength: Image) -> None:
    """The stronger, the more opaque."""
    values = np.nan_to_num(strength.pixels.max(axis=-1, keepdims=True))
    full = np.quantile(values[values > 0], _FULL_COLOUR_FROM) if values.any() else 1
    opacity = np.sqrt(np.minimum(values / np.float32(full), 1))
    save_drawing(path, cast(_backdrop(plane) * (1 - opacity) + np.array(_CYAN, np.float32) * opacity, np.uint8))


def _backdrop(plane: Image) -> Array:
    return to_depth(on_white(for_display(plane, range_to_show(plane))), np.dtype(np.uint8)).pixels
