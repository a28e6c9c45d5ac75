"""The blobs or lines that `detect` found, drawn over the image at its own size."""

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
from .contact_sheet import range_to_show
from .display import for_display, save_drawing

_AMBER, _CYAN = (255, 176, 0), (0, 220, 255)
_OPAQUE_QUANTILE = 0.9  # Lines are fully opaque from this quantile of their strengths.


def projected(image: Image, *, darkest: bool = False) -> Image:
    """The maximum intensity projection of all planes, or with `darkest` the minimum."""
    plane = reduce(np.fmin if darkest else np.fmax, image.planes())
    return replace(image, data=plane, axes="YXS", array_axes=None)


def draw_blobs(path: str, plane: Image, blobs: Iterable[tuple[float, ...]], pixel_height: float) -> None:
    """Each blob is x, y, sigma and sign. It is circled at `sqrt(2) sigma`, the radius of a disc detected at sigma."""
    picture = Pillow.fromarray(_backdrop(plane))
    draw, width = ImageDraw.Draw(picture), max(picture.size) // 1500 + 1
    for x, y, sigma, sign in blobs:
        across = math.sqrt(2) * sigma + width  # Drawn just outside, so as not to cover a small blob.
        down = math.sqrt(2) * sigma / pixel_height + width
        corners = [round(value) for value in (x - across, y - down, x + across, y + down)]
        draw.ellipse(corners, outline=_AMBER if sign > 0 else _CYAN, width=width)
    save_drawing(path, np.asarray(picture))


def draw_lines(path: str, plane: Image, strength: Image) -> None:
    """Paint the lines with an opacity that grows with their strength."""
    values = np.nan_to_num(strength.pixels.max(axis=-1, keepdims=True))
    full = np.quantile(values[values > 0], _OPAQUE_QUANTILE) if values.any() else 1
    opacity = np.sqrt(np.minimum(values / np.float32(full), 1))
    save_drawing(path, cast(_backdrop(plane) * (1 - opacity) + np.array(_CYAN, np.float32) * opacity, np.uint8))


def _backdrop(plane: Image) -> Array:
    return to_depth(on_white(for_display(plane, range_to_show(plane))), np.dtype(np.uint8)).pixels
