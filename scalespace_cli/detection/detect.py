"""Blobs, edges or ridges of an array."""

import numpy as np
from numpy.typing import ArrayLike

from ..filters.missing import keep_missing
from ..filters.scales import Scale
from ..support.arrays import Array, channels_last, float_type
from ..support.errors import InputError
from ..support.parsing import parse_whole
from ..support.threads import limit_threads
from .blobs import find_blobs
from .edges_and_ridges import find_lines
from .merge_blobs import merge_blobs
from .prepared_image import PreparedImage
from .search import Search

_LUMA = (0.2126, 0.7152, 0.0722)  # Rec. 709.


def detect(
    image: ArrayLike,
    sigmas: Scale | None = None,
    *,
    kind: str = "blobs",
    polarity: str | None = None,
    threshold: float | None = None,
    max: int | None = None,
    extension: str = "reflect",
    channel_axis: int | None = None,
    spacing: Scale | None = None,
    jobs: int | None = None,
) -> Array:
    """The blobs of a plane or a volume whose sigma is within `sigmas`, a pair, strongest first.

    They come as a structured array with the fields x, y, (z,) sigma and strength. Positions are in pixels, and sigma
    is in the unit of `spacing`. The strength is `-t (Lxx + Lyy)`, which is half the height of a Gaussian spot
    (Lindeberg, "Feature detection with automatic scale selection", 1998). Unless a `threshold` is given for it, a blob
    must stand out from the noise around it. `polarity` is "bright" (default), "dark" or "both", and `max` limits
    their number. Red, green and blue along `channel_axis` are searched by their brightness.

    The kinds "edges" and "ridges" give an image of strengths instead.

    >>> y, x = np.mgrid[:40, :60]
    >>> spot = 100 * np.exp(-((x - 30.3) ** 2 + (y - 20) ** 2) / (2 * 3**2))
    >>> [round(value, 1) for value in detect(spot, sigmas=(2, 8))[0].tolist()]
    [30.3, 20.0, 3.0, 50.0]
    """
    pixels = channels_last(image, channel_axis)
    search = Search.of(kind, sigmas, polarity, threshold, extension, spacing)
    most = most_blobs(max, search)
    if channel_axis is None and pixels.ndim == 4 and pixels.shape[2] <= 4:
        raise InputError(f"the image's last axis is only {pixels.shape[2]} long; for colour, give channel_axis=-1")
    if pixels.shape[-1] not in (1, 3):
        raise InputError(f"the image has {pixels.shape[-1]} channels; give red, green and blue, or one at a time")
    with limit_threads(jobs):
        values = brightness(pixels)
        prepared = PreparedImage.of(values, search, integer_valued=pixels.dtype.kind in "iu")
        if search.kind == "blobs":
            return merge_blobs(find_blobs(prepared, search), search, most)
        return keep_missing(find_lines(prepared, search), values)


def most_blobs(count: int | str | None, search: Search) -> int | None:
    if count is not None and search.kind != "blobs":
        raise InputError(f"{search.kind} are a picture, and are not counted; leave max out, or give a threshold")
    return None if count is None else parse_whole(count, "max", 1)


def brightness(pixels: Array) -> Array:
    """The single channel, or the luma of red, green and blue, without a channel axis."""
    if pixels.shape[-1] == 1:
        return pixels[..., 0]
    total = np.zeros(pixels.shape[:-1], float_type(pixels.dtype))
    for channel, weight in enumerate(_LUMA):
        total += np.multiply(pixels[..., channel], weight, dtype=total.dtype)
    return total
