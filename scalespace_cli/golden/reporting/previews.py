"""Compact WebP previews of a pair, for the HTML report.

The actual image is stored as an overlay of its changes on the expected one. A pair that is still large, such as a
photograph, also gets a reduced, lossy overview with lossless patches at its worst regions.
"""

import io
import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from ...support.arrays import Array
from ...support.regions import Box
from ..judging.difference import largest_channel
from ..judging.regions import bounding_box
from .display_pair import COLOURS, TOLERATED, UNCHANGED, DisplayPair, centred_on

_SMALL_PREVIEW_BYTES = 30_000  # Below this, an overview would save little.
_LOSSLESS_LIMIT_BYTES = (
    4_000_000  # Estimated with zlib. More would not fit in a report, and is slow to encode losslessly.
)
_LONGEST_TILE = 8192  # WebP and browsers limit the size of an image.
_PATCHES = 3
_LOSSLESS = {"lossless": True, "method": 1, "quality": 25}


class _Overview(NamedTuple):
    pixels: int
    quality: int
    patch: tuple[int, int]
    """The width and height of the lossless patch at a region."""


_FINE, _COARSE = _Overview(4_000_000, 70, (384, 240)), _Overview(400_000, 45, (64, 40))


class Layer(NamedTuple):
    box: Box
    """Where it is drawn, in pixels of the whole picture."""
    webp: bytes


@dataclass(frozen=True)
class Preview:
    expected: tuple[Layer, ...]
    actual: tuple[Layer, ...]
    masks: tuple[Layer, ...]
    exact: bool
    sizes: dict[str, tuple[int, int]]
    """The width and height of each image that exists."""
    one_sided: tuple[Box, ...]
    page: int
    unaligned: tuple[Layer, ...] = ()
    """If the expected image was aligned, as it was before."""

    def files(self) -> set[bytes]:
        return {layer.webp for layer in (*self.expected, *self.actual, *self.masks, *self.unaligned)}


def previews(display: DisplayPair) -> list[Preview]:
    """One or two previews, the best first."""
    sample = b"".join(side[::16].tobytes() for side in (display.expected, display.actual) if side is not None)
    best = _preview(display, None if 16 * len(zlib.compress(sample, 1)) < _LOSSLESS_LIMIT_BYTES else _FINE)
    return [best] if sum(map(len, best.files())) <= _SMALL_PREVIEW_BYTES else [best, _preview(display, _COARSE)]


def _preview(display: DisplayPair, overview: _Overview | None) -> Preview:
    exact = overview is None
    reduction = math.ceil(math.sqrt(math.prod(display.shape) / overview.pixels)) if overview else 1
    settings = {"method": 2, "quality": overview.quality} if overview else _LOSSLESS
    expected: list[Layer] = []
    actual: list[Layer] = []
    if display.expected is not None:
        expected += _layers(display.expected, (0, 0), reduction, settings)
    if display.actual is not None:
        actual += expected
        if (changed := _changed(display.actual, display.expected)).any():
            x, y, width, height = bounding_box(changed)
            part = np.s_[y : y + height, x : x + width]
            overlay = (
                np.dstack([display.actual[part], changed[part] * np.uint8(255)]) if exact else display.actual[part]
            )
            actual += _layers(overlay, (x, y), reduction, settings)
    if overview:
        expected += _patches(display, display.expected, overview.patch)
        actual += _patches(display, display.actual, overview.patch)
    sides = {"expected": display.expected, "actual": display.actual, "unaligned": display.unaligned}
    return Preview(
        tuple(expected),
        tuple(actual),
        tuple(_mask_layers(display, reduction, exact=exact)) if display.masks else (),
        exact,
        {name: (side.shape[1], side.shape[0]) for name, side in sides.items() if side is not None},
        tuple(display.one_sided_areas()) if display.masks else (),
        display.masks.page if display.masks else 0,
        () if display.unaligned is None else tuple(_layers(display.unaligned, (0, 0), reduction, settings)),
    )


def _changed(actual: Array, expected: Array | None) -> Array:
    changed = np.ones(actual.shape[:2], bool)
    if expected is not None:
        common = np.s_[: min(len(actual), len(expected)), : min(actual.shape[1], expected.shape[1])]
        changed[common] = largest_channel(actual[common] != expected[common])
    return changed


def _layers(pixels: Array, corner: tuple[int, int], reduction: int, settings: dict[str, Any]) -> Iterator[Layer]:
    side = _LONGEST_TILE * reduction
    for top in range(0, pixels.shape[0], side):
        for left in range(0, pixels.shape[1], side):
            tile, stream = Image.fromarray(pixels[top : top + side, left : left + side]), io.BytesIO()
            tile.reduce(reduction).save(stream, "WEBP", **settings)
            yield Layer((corner[0] + left, corner[1] + top, *tile.size), stream.getvalue())


def _patches(display: DisplayPair, picture: Array | None, size: tuple[int, int]) -> Iterator[Layer]:
    """Lossless patches centred on the worst regions, or on the first differing pixel of a region that is too large."""
    if display.masks is None or picture is None:
        return
    for region in display.masks.regions[:_PATCHES]:
        x, y, width, height = region.box
        if width > size[0] or height > size[1]:
            x, width, height = x + int(display.masks.differing[y, x : x + width].argmax()), 1, 1
        x, y, width, height = centred_on((x, y, width, height), size, display.shape)
        yield from _layers(picture[y : y + height, x : x + width], (x, y), 1, _LOSSLESS)


def _mask_layers(display: DisplayPair, reduction: int, *, exact: bool) -> Iterator[Layer]:
    """The coloured overlay. An overview keeps each block's most severe class, and omits tolerated changes."""
    classes, step = display.classes(), 1 if exact else 2 * reduction
    if not exact:
        classes[classes == TOLERATED] = UNCHANGED
        for axis in (0, 1):
            classes = np.maximum.reduceat(classes, np.arange(0, classes.shape[axis], step), axis)
    if classes.any():
        x, y, width, height = bounding_box(classes)
        painted = np.array(COLOURS, np.uint8)[classes[y : y + height, x : x + width]]
        for box, webp in _layers(painted, (x, y), 1, _LOSSLESS):
            yield Layer((box[0] * step, box[1] * step, box[2] * step, box[3] * step), webp)
