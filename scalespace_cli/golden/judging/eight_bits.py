"""Any pair of images as the 8-bit grey or RGB pictures that a person would be shown."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...support.arrays import Array, cast, full_scale, scale_between
from ...support.threads import parallel_map
from .difference import Pair, Side, Window, strips


def eight_bit_views(pair: Pair, ignored: Array | None) -> Iterator[tuple[Array, Array]]:
    """Translucent pictures are shown on black and on white, and channels that are not RGB one at a time.

    Where `ignored`, both show the expected image.
    """
    groups = [slice(0, 3)] if pair.colours == 3 else [slice(channel, channel + 1) for channel in range(pair.colours)]
    for actual, expected in _in_eight_bits(pair):
        if ignored is not None:
            actual = np.array(np.broadcast_to(actual, expected.shape))
            actual[ignored] = expected[ignored]
        for channels in groups:
            yield actual[..., channels], expected[..., channels]


def _in_eight_bits(pair: Pair) -> Iterator[tuple[Array, Array]]:
    sides = pair.actual, pair.expected
    if not pair.with_alpha and all(
        side.pixels.dtype == np.uint8 and side.colour.shape[2] == pair.colours for side in sides
    ):
        actual, expected = (np.ascontiguousarray(side.pixels)[..., : pair.colours] for side in sides)
        yield actual, expected
    else:
        black, white = shown_range(sides, pair.white)
        for background in (0, 255) if pair.with_alpha else (0,):
            yield _converted(pair, black, white, background)


def shown_range(sides: Sequence[Side], white: float) -> tuple[float, float]:
    """The values to show as black and white, in the units of the last side.

    They are 0 and `white`, unless something would then be clipped, or a deep image too dark to make out.
    """
    low = high = 0.0
    for side in sides:
        known = side.colour[np.isfinite(side.colour)] if side.pixels.dtype.kind == "f" else side.colour
        factor = scale_between(side.units, sides[-1].units)
        low, high = min(low, factor * float(known.min(initial=0))), max(high, factor * float(known.max(initial=0)))
    too_dark = 0 < high < white / 8 and sides[-1].units != np.uint8
    return (low, high) if too_dark or low < 0 or high > white else (0.0, white)


def _converted(pair: Pair, black: float, white: float, background: int) -> tuple[Array, Array]:
    shown = np.empty((2, *pair.shape[:2], pair.colours), np.uint8)

    def fill(strip: Window) -> None:
        for target, side in zip(shown, (pair.actual, pair.expected), strict=True):
            values = pair.values_of(side, strip)
            with np.errstate(invalid="ignore", over="ignore"):
                levels = (values[..., : pair.colours] - black) * (255 / (white - black))
                if pair.with_alpha:
                    opacity = values[..., -1:] / full_scale(pair.expected.units)
                    levels = background + (levels - background) * opacity
            target[strip] = cast(levels, np.uint8)

    parallel_map(fill, strips(pair.whole, pair.shape[2]))
    return shown[0], shown[1]
