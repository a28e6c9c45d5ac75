"""A picture as the mask of a variable blur."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..filters.strength_map import mask_white
from ..support.arrays import Array, cast, float_type
from ..windows import scheduler
from ..windows.sources import ArrayOrSource
from .colour import to_rgb
from .light import with_straight_alpha
from .model import Image, Samples
from .pointwise import pointwise


def mask_of(piece: Image) -> ArrayOrSource:
    """From 0 to 1: its brightness times its opacity, or for black paint on a transparent ground, the opacity alone."""
    piece = pointwise(piece.ready_to_reread(), lambda window: with_straight_alpha(to_rgb(window)))
    extremes, translucent, bright = zip(
        *(found for _, found in scheduler.scan(piece.data, partial(_inspect, piece.template()))), strict=True
    )
    white = mask_white(np.concatenate(extremes))

    def strengths(window: Image) -> Image:
        values = np.divide(_colours(window), white, dtype=float_type(window.file_dtype)).max(axis=-1, keepdims=True)
        if any(translucent):
            opacity = window.pixels[..., -1:] / np.float32(window.white)
            values = values * opacity if any(bright) else opacity
        return replace(window, data=values, samples=Samples("grey"))

    mask = pointwise(piece, strengths).data[..., 0]
    return mask[0] if len(mask.shape) == 3 and mask.shape[0] == 1 else mask  # One plane serves every slice.


def _colours(window: Image) -> Array:
    return cast(window.colour, window.file_dtype)


def _inspect(template: Image, pixels: Array) -> tuple[Array, bool, bool]:
    """A window's lowest and highest value, whether it is translucent, and whether anything but black shows."""
    window = template.with_data(pixels)
    colours, translucent = _colours(window), window.translucent
    shown = colours[pixels[..., -1] > 0] if translucent else colours
    return np.array([colours.min(), colours.max()]), translucent, bool(shown.any())
