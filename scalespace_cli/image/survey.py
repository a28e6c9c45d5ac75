"""What a filter cannot see from one window, found by a first pass over the whole image."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..filters.extension import Extension
from ..support.arrays import Array
from ..windows import scheduler
from ..windows.geometry import Shape
from ..windows.halo import Positions
from .light import to_light
from .model import Image

_ALL = slice(None)


class Survey(NamedTuple):
    """The results for one piece, or for every piece with the looped axes in front. What was not requested is None."""

    mean: Array | None = None
    """The mean of each channel, weighted by alpha and, under --linear, in linear light."""
    translucent_rows: Array | None = None
    """For each row of a plane, or each slice of a volume, whether some pixel is not opaque."""
    missing_rows: Array | None = None
    missing_in_regions: Array | None = None
    """For a partial blur, whether a missing pixel lies in or near the box around the pixels that it changes."""

    def of_piece(self, index: Shape) -> "Survey":
        return Survey(*(None if found is None else found[index] for found in self))

    def with_mean(self, extension: Extension) -> Extension:
        """The extension with the mean as its fill value, if it needs one."""
        return extension if self.mean is None else extension._replace(fill=tuple(self.mean.tolist()))

    def is_translucent(self, rows: Positions = _ALL) -> bool | None:
        return None if self.translucent_rows is None else bool(self.translucent_rows[rows].any())

    def has_missing(self, rows: Positions = _ALL) -> bool:
        return self.missing_rows is not None and bool(self.missing_rows[rows].any())


class SurveyRequest(NamedTuple):
    mean: bool = False
    translucency: bool = False
    missing: bool = False


def take_survey(image: Image, looped: int, request: SurveyRequest, *, linear: bool) -> Survey:
    """`image` has its `looped` axes first. The mean is that of `linear` light, or of the stored values."""
    totals = np.zeros((2, *image.shape[:looped], image.shape[-1]))
    rows = np.zeros((2, *image.shape[: looped + 1]), bool)
    for window, (sums, flags) in scheduler.scan(
        image.data, partial(_measure, image.template(), looped, request, linear)
    ):
        totals[:, *window[:looped]] += sums
        rows[:, *window[: looped + 1]] |= flags
    answers = totals[0] / np.maximum(totals[1], 1), rows[0], rows[1]
    return Survey(*(answer if asked else None for answer, asked in zip(answers, request, strict=True)))


def _measure(
    template: Image, looped: int, request: SurveyRequest, linear: bool, pixels: Array
) -> tuple[Array | int, Array]:
    """For one window: the sum and count of each piece's known samples, and which rows are translucent or have NaN."""
    space, within_rows = tuple(range(looped, pixels.ndim - 1)), tuple(range(looped + 1, pixels.ndim))
    sums: Array | int = 0
    flags = np.zeros((2, *pixels.shape[: looped + 1]), bool)
    if request.mean:
        if request.missing:  # Windows with NaN are float32. The others must be too, or they would round otherwise.
            pixels = pixels.astype(np.float32, copy=False)
        light = to_light(template.with_data(pixels), Extension("zero"), linear=linear).pixels
        known = np.isfinite(light)
        sums = np.array([light.sum(space, np.float64, where=known), known.sum(space)])
    if request.translucency:
        flags[0] = ~(pixels[..., -1:].min(within_rows) >= template.white)
    if request.missing:
        flags[1] = np.isnan(pixels.min(within_rows))
    return sums, flags
