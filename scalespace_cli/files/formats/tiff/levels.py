"""Writing the pixels of an image, of its mask and of its overviews. Each overview is made from the level before it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....image.depth import to_depth
from ....image.light import from_light, to_light
from ....image.model import Image
from ....image.nodata import Masked
from ....image.pointwise import pointwise
from ....support.arrays import Array
from ....windows import scheduler
from ....windows.geometry import Window
from ....windows.scheduler import Sink
from ....windows.shrinking import Shrunk
from ....windows.sources import Mapped, Source, as_source
from .page_sinks import Pages
from .samples import from_stored, to_stored

_Encode = Callable[[Window, Array], Any]
_ONE = slice(0, 1)


class Level(NamedTuple):
    """The pages of an image at one size."""

    size: tuple[int, int]
    """Its height and width."""
    pages: Pages
    masks: Pages | None


def fill_levels(image: Image, levels: Sequence[Level], *, planar: bool) -> None:
    template, pixels = image.template(), image.data
    for level, smaller in zip(levels, [*levels[1:], None], strict=True):
        scheduler.stream_to_sink(pixels, _sink(template, level, planar))
        if smaller:
            pixels = _shrunk(template.with_data(_read_back(template, level, planar)), smaller.size).data


def _sink(template: Image, level: Level, planar: bool) -> Sink:
    sinks = [pages.sink for pages in (level.pages, level.masks) if pages]
    *counts, _, _, rows, columns, _ = np.lcm.reduce([sink.chunks for sink in sinks]).tolist()

    def write(_: Window, encoded: Sequence[tuple[Window, Any]]) -> None:
        for sink, each in zip(sinks, encoded, strict=True):
            sink.write(*each)

    encode = partial(_encode, template, planar, [sink.encode for sink in sinks])
    return Sink((*counts, rows, columns, template.shape[-1]), encode, write)


def _encode(
    template: Image, planar: bool, encoders: Sequence[_Encode], window: Window, pixels: Array
) -> list[tuple[Window, Any]]:
    """For the pages, and then for their masks if they have any: the window in their own axes, and its coded form."""
    *counts, rows, columns, samples = window
    stored = to_stored(template, pixels)[..., None, None, :, :, :]
    parts = [((*counts, _ONE, _ONE, rows, columns, samples), stored)]
    if planar:
        parts = [((*counts, samples, _ONE, rows, columns, _ONE), stored.swapaxes(-5, -1))]
    if len(encoders) > 1:
        # A no-data value can mark one band of a pixel, which then need not be hidden whole.
        lowest = np.minimum if template.metadata.nodata is None else np.fmin
        known = ~np.isnan(lowest.reduce(pixels, axis=-1, keepdims=True))
        parts.append(((*counts, _ONE, _ONE, rows, columns, _ONE), known[..., None, None, :, :, :]))
    return [(part, encode(part, values)) for encode, (part, values) in zip(encoders, parts, strict=True)]


def _read_back(template: Image, level: Level, planar: bool) -> Source:
    """A level that has been written, as a source, with NaN for missing pixels."""
    stored, looped = level.pages.source(), list(range(len(template.leading_axes)))
    if planar:
        stored = stored[..., 0, :, :, 0].transpose([*looped, *(len(looped) + axis for axis in (1, 2, 0))])
    else:
        stored = stored[..., 0, 0, :, :, :]
    pixels = Mapped(stored, partial(from_stored, template), template.shape[-1], template.file_dtype)
    return Masked(pixels, level.masks.source()[..., 0, 0, :, :, 0]) if level.masks else pixels


def _shrunk(image: Image, size: tuple[int, int]) -> Image:
    """Colours are weighted by alpha, as they are in a blur."""
    light = pointwise(image, lambda window: window.with_data(to_light(window, translucent=window.alpha).pixels))
    small = image.with_data(Shrunk(as_source(light.data), (*image.shape[:-3], *size, image.shape[-1])))

    def as_stored(window: Image) -> Image:
        like = to_light(image.template(), translucent=window.alpha)._replace(source=window)
        return to_depth(replace(from_light(window.pixels, like), unbounded=False), image.file_dtype)

    return pointwise(small, as_stored)
