"""A pair's pictures for the HTML report, in few bytes.

The actual picture is stored as what it changes in the expected one. A pair that is heavy even so, such as a
photograph, is also stored as a reduced overview with exact patches on its worst regions.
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
from .scene import COLOURS, TOLERATED, UNCHANGED, Scene, centred_on

_LIGHT_BYTES = 30_000  # No overview would be much smaller.
_HEAVY_BYTES = 4_000_000  # As zlib packs it. More would not fit in a report, and takes long to encode exactly.
_LONGEST_TILE = 8192  # WebP, and browsers, have limits.
_PATCHES = 3
_LOSSLESS = {"lossless": True, "method": 1, "quality": 25}


class _Overview(NamedTuple):
    pixels: int
    quality: int
    patch: tuple[int, int]
    """The width and height of what stays exact at a region."""


_FINE, _COARSE = _Overview(4_000_000, 70, (384, 240)), _Overview(400_000, 45, (64, 40))


class Layer(NamedTuple):
    box: Box
    """Where it is drawn, in pixels of the whole picture."""
    webp: bytes


@dataclass(frozen=True)
class Preview:
    expected: tuple[Layer, ...]
    actual: tuple[Layer, ...]
    marks: tuple[Layer, ...]
    exact: bool
    sizes: dict[str, tuple[int, int]]
    """The width and height of each side that there is."""
    strips: tuple[Box, ...]
    page: int

    def files(self) -> set[bytes]:
        return {layer.webp for layer in (*self.expected, *self.actual, *self.marks)}


def previews(scene: Scene) -> list[Preview]:
    """The best first."""
    sample = b"".join(side[::16].tobytes() for side in (scene.expected, scene.actual) if side is not None)
    best = _preview(scene, None if 16 * len(zlib.compress(sample, 1)) < _HEAVY_BYTES else _FINE)
    return [best] if sum(map(len, best.files())) <= _LIGHT_BYTES else [best, _preview(scene, _COARSE)]


def _preview(scene: Scene, overview: _Overview | None) -> Preview:
    exact = overview is None
    reduction = math.ceil(math.sqrt(math.prod(scene.shape) / overview.pixels)) if overview else 1
    settings = {"method": 2, "quality": overview.quality} if overview else _LOSSLESS
    expected: list[Layer] = []
    actual: list[Layer] = []
    if scene.expected is not None:
        expected += _layers(scene.expected, (0, 0), reduction, settings)
    if scene.actual is not None:
        actual += expected
        if (changed := _changed(scene.actual, scene.expected)).any():
            x, y, width, height = bounding_box(changed)
            part = np.s_[y : y + height, x : x + width]
            overlay = np.dstack([scene.actual[part], changed[part] * np.uint8(255)]) if exact else scene.actual[part]
            actual += _layers(overlay, (x, y), reduction, settings)
    if overview:
        expected += _patches(scene, scene.expected, overview.patch)
        actual += _patches(scene, scene.actual, overview.patch)
    sides = {"expected": scene.expected, "actual": scene.actual}
    return Preview(
        tuple(expected),
        tuple(actual),
        tuple(_marks(scene, reduction, exact=exact)) if scene.marks else (),
        exact,
        {name: (side.shape[1], side.shape[0]) for name, side in sides.items() if side is not None},
        tuple(scene.strips()) if scene.marks else (),
        scene.marks.page if scene.marks else 0,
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


def _patches(scene: Scene, picture: Array | None, size: tuple[int, int]) -> Iterator[Layer]:
    """Exact pixels around the worst regions; of a large region, around its first differing pixel."""
    if scene.marks is None or picture is None:
        return
    for region in scene.marks.regions[:_PATCHES]:
        x, y, width, height = region.box
        if width > size[0] or height > size[1]:
            x, width, height = x + int(scene.marks.differing[y, x : x + width].argmax()), 1, 1
        x, y, width, height = centred_on((x, y, width, height), size, scene.shape)
        yield from _layers(picture[y : y + height, x : x + width], (x, y), 1, _LOSSLESS)


def _marks(scene: Scene, reduction: int, *, exact: bool) -> Iterator[Layer]:
    """In an overview, each square takes the gravest kind within it, and noise, which packs badly, is left out."""
    kinds, step = scene.kinds(), 1 if exact else 2 * reduction
    if not exact:
        kinds[kinds == TOLERATED] = UNCHANGED
        for axis in (0, 1):
            kinds = np.maximum.reduceat(kinds, np.arange(0, kinds.shape[axis], step), axis)
    if kinds.any():
        x, y, width, height = bounding_box(kinds)
        painted = np.array(COLOURS, np.uint8)[kinds[y : y + height, x : x + width]]
        for box, webp in _layers(painted, (x, y), 1, _LOSSLESS):
            yield Layer((box[0] * step, box[1] * step, box[2] * step, box[3] * step), webp)
