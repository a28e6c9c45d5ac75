"""Conversions of each pixel by itself, applied to an image of any size a window at a time."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..support.arrays import Array
from ..windows import planning, scheduler
from ..windows.sources import Mapped, as_source
from .model import Image


def pointwise(image: Image, convert: Callable[[Image], Image]) -> Image:
    """`convert` may change the values, the samples and the metadata, but the last two alike for every window."""
    if isinstance(image.data, np.ndarray) and planning.is_small(image.data.size):
        return convert(image)
    template = image.template()
    with scheduler.scheduling(warn=lambda text: None):  # The real windows give the warnings that hold.
        converted = convert(template)
    on_pixels = partial(_converted, convert, template)
    return converted.with_data(Mapped(as_source(image.data), on_pixels, converted.shape[-1], converted.data.dtype))


def _converted(convert: Callable[[Image], Image], template: Image, pixels: Array) -> Array:
    return convert(template.with_data(pixels)).pixels
