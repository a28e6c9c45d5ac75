"""The ways in which a map marks missing pixels, other than by one no-data value, each turned into NaN."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..support.arrays import Array
from ..windows import scheduler
from ..windows.sources import ArrayOrSource, Source
from .model import Image
from .nodata import Masked, can_occur, is_nodata, with_nan
from .pointwise import pointwise


def with_mask(image: Image, mask: ArrayOrSource) -> Image:
    """`mask` lacks the last axis, and is 0 where a pixel is missing."""
    masked = image.with_data(Masked(image.data, mask)).with_metadata(masked=True)
    if image.metadata.nodata is not None:
        remark = (
            "it has both a mask and a no-data value, and each marks missing pixels, though GDAL heeds only the mask"
        )
        masked = masked.with_metadata(remarks=(*image.metadata.remarks, remark))
    return masked if isinstance(image.data, Source) else masked.loaded()


def with_nodata_by_band(image: Image, stated: Mapping[int, float]) -> Image:
    """The result has the first band's no-data value in every band."""
    colours = range(image.shape[-1] - image.alpha)
    values = {band: value for band, value in stated.items() if band in colours and can_occur(value, image.file_dtype)}
    if not values:
        return image
    return pointwise(image, partial(_by_band, values)).with_metadata(nodata=next(iter(values.values())))


def with_colour_key(image: Image, key: Sequence[float]) -> Image:
    """A pixel is missing if each of its samples has the value that `key` gives for it."""
    if len(key) != image.shape[-1] or not all(can_occur(value, image.file_dtype) for value in key):
        return image
    return pointwise(image, partial(_by_colour_key, dict(enumerate(key)))).with_metadata(masked=True)


def _matches(values: Mapping[int, float], window: Image) -> Array:
    found = np.zeros(window.shape, bool)
    for band, value in values.items():
        found[..., band] = is_nodata(window.pixels[..., band], value)
    return found


def _by_band(values: Mapping[int, float], window: Image) -> Image:
    return window.with_data(with_nan(window.pixels, _matches(values, window)))


def _by_colour_key(values: Mapping[int, float], window: Image) -> Image:
    missing = np.asarray(_matches(values, window).all(axis=-1, keepdims=True))
    return window.with_data(with_nan(window.pixels, missing))


def alpha_as_mask(image: Image) -> Image:
    """A map whose alpha is only 0 and full marks its footprint by that. Blurring it would invent ground outside."""
    if not (image.alpha and image.metadata.geographic_tags):
        return image
    image = image.ready_to_reread()
    binary, transparent = zip(
        *(found for _, found in scheduler.scan(image.data, partial(_alphas, image.white))), strict=True
    )
    if all(binary):
        return pointwise(image, _without_alpha) if any(transparent) else image
    # By default GDAL marks the fourth band of any 8-bit map as alpha, also where it is near infrared.
    remark = (
        "its alpha is graded, so the other bands were weighted by it; if it is a band such as near infrared, "
        "mark it so with gdal_edit -colorinterp_4 undefined"
    )
    return image.with_metadata(remarks=(*image.metadata.remarks, remark))


def _alphas(white: float, pixels: Array) -> tuple[bool, bool]:
    """Whether each alpha is 0 or full, and whether any is 0."""
    alpha = pixels[..., -1]
    hidden = ~(alpha > 0)
    return bool((hidden | (alpha == white)).all()), bool(hidden.any())


def _without_alpha(window: Image) -> Image:
    colours = with_nan(window.colour, ~(window.pixels[..., -1:] > 0))
    window = replace(window, data=colours, samples=window.samples._replace(alpha=False, premultiplied=False))
    return window.with_metadata(alpha_is_mask=True)


def mask_as_alpha(image: Image) -> Image:
    """The inverse of `alpha_as_mask`, for an image that is about to be written."""
    return pointwise(image, _with_alpha) if image.metadata.alpha_is_mask else image


def _with_alpha(window: Image) -> Image:
    window, missing = window.with_metadata(alpha_is_mask=False), np.isnan(window.pixels).all(axis=-1, keepdims=True)
    colours = window.pixels if window.metadata.marks_missing else np.where(missing, 0, window.pixels)
    alpha = np.where(missing, 0, window.white).astype(colours.dtype)
    return replace(window, data=np.concatenate([colours, alpha], axis=-1), samples=window.samples._replace(alpha=True))
