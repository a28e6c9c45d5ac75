"""Rectangles of pixels, as people and other programs write them."""

import math
import re
from collections.abc import Sequence

from .errors import InputError
from .parsing import parse_positive, parse_within

Box = tuple[int, int, int, int]
"""Left, top, width and height, in pixels."""

_GEOMETRY = re.compile(r"([\d.]+)[xX]([\d.]+)([+-][\d.]+)([+-][\d.]+)")  # ImageMagick's WxH+X+Y.


def parse_region(region: str | Sequence[str | float], lowest_corner: float = -math.inf) -> Box:
    """From "X,Y,W,H", "WxH+X+Y" or four numbers. Fractions are rounded outwards, so the box covers the region."""
    numbers = region
    if isinstance(region, str):
        geometry = _GEOMETRY.fullmatch(region.strip())
        numbers = geometry.group(3, 4, 1, 2) if geometry else region.split(",")
    if len(numbers) != 4:
        raise InputError(f"a region is four numbers, X,Y,W,H or WxH+X+Y, not {region!r}")
    left, top = (parse_within(number, "the corner of a region", lowest_corner) for number in numbers[:2])
    width, height = parse_positive(numbers[2], "a region's width"), parse_positive(numbers[3], "a region's height")
    (left, width), (top, height) = _whole_pixels(left, width), _whole_pixels(top, height)
    return left, top, width, height


def _whole_pixels(start: float, length: float) -> tuple[int, int]:
    first = math.floor(start)
    # Rounding first keeps 0.1 + 2.9 from reaching into a fourth pixel.
    return first, max(math.ceil(round(start - first + length, 9)), 1)


def box_text(box: Box) -> str:
    return ",".join(f"{number:.15g}" for number in box)
