"""Converting a pair of images of any type to the 8-bit grey or RGB that a viewer would display."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...support.arrays import Array, cast, full_scale, scale_between
from ...support.threads import parallel_map
from .difference import Raster, RasterPair, Window, strips


def eight_bit_views(pair: RasterPair, ignored: Array | None) -> Iterator[tuple[Array, Array]]:
    """Each view of the pair: over black and over white if it has alpha, and channel by channel if it is not RGB.

    Ignored pixels are copied from the expected image, so that they do not differ.
    """
    groups = [slice(0, 3)] if pair.colours == 3 else [slice(channel, channel + 1) for channel in range(pair.colours)]
    for actual, expected in _in_eight_bits(pair):
        if ignored is not None:
            actual = np.array(np.broadcast_to(actual, expected.shape))
            actual[ignored] = expected[ignored]
        for channels in groups:
            yield actual[..., channels], expected[..., channels]


def _in_eight_bits(pair: RasterPair) -> Iterator[tuple[Array, Array]]:
    rasters = pair.actual, pair.expected
    if not pair.with_alpha and all(
        raster.pixels.dtype == np.uint8 and raster.colour.shape[2] == pair.colours for raster in rasters
    ):
        actual, expected = (np.ascontiguousarray(raster.pixels)[..., : pair.colours] for raster in rasters)
        yield actual, expected
    else:
        black, white = shown_range(rasters, pair.white)
        for background in (0, 255) if pair.with_alpha else (0,):
            yield _converted(pair, black, white, background)


def shown_range(rasters: Sequence[Raster], white: float) -> tuple[float, float]:
    """The values to display as black and white, in the units of the last raster.

    They are 0 and `white`, unless that would clip something, or leave an image of over 8 bits too dark to see.
    """
    low = high = 0.0
    for raster in rasters:
        known = raster.colour[np.isfinite(raster.colour)] if raster.pixels.dtype.kind == "f" else raster.colour
        factor = scale_between(raster.file_dtype, rasters[-1].file_dtype)
        low, high = min(low, factor * float(known.min(initial=0))), max(high, factor * float(known.max(initial=0)))
    too_dark = 0 < high < white / 8 and rasters[-1].file_dtype != np.uint8
    return (low, high) if too_dark or low < 0 or high > white else (0.0, white)


def _converted(pair: RasterPair, black: float, white: float, background: int) -> tuple[Array, Array]:
    shown = np.empty((2, *pair.shape[:2], pair.colours), np.uint8)

    def fill(strip: Window) -> None:
        for target, raster in zip(shown, (pair.actual, pair.expected), strict=True):
            values = pair.values_of(raster, strip)
            with np.errstate(invalid="ignore", over="ignore"):
                levels = (values[..., : pair.colours] - black) * (255 / (white - black))
                if pair.with_alpha:
                    opacity = values[..., -1:] / full_scale(pair.expected.file_dtype)
                    levels = background + (levels - background) * opacity
            target[strip] = cast(levels, np.uint8)

    parallel_map(fill, strips(pair.whole, pair.shape[2]))
    return shown[0], shown[1]
