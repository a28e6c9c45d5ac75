"""The public `redact` function."""

import numpy as np
from numpy.typing import ArrayLike

from ..filters.strength_map import parse_regions
from ..support.arrays import Array, as_plane, cast, channels_back, channels_last, white_of
from ..support.errors import InputError
from ..support.threads import limit_threads
from .areas import mask_areas
from .styles import Style


def redact(
    image: ArrayLike,
    *,
    region: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    style: str = "blur",
    colour: str | None = None,
    grow: float = 0,
    oval: bool = False,
    channel_axis: int | None = None,
    jobs: int | None = None,
) -> Array:
    """A copy of a picture, in its own type, in which each `region` (x, y, w, h) and all of `mask` but 0 are hidden.

    The styles "blur" and "pixelate" are drawn from the means of at most 4 x 4 cells for each region or connected part
    of the mask. "fill" continues the surroundings, and "solid" paints a `colour` such as "white" or "#ff8800". Each
    region's sides first `grow` by a percentage, and with `oval` only the ellipse within them is hidden.

    >>> redact([[10, 20, 60, 70]], region=(1, 0, 2, 1)).tolist()
    [[10, 40, 40, 70]]
    """
    given = channels_last(image, channel_axis)
    pixels, boxes = as_plane(given), [] if region is None or not np.size(region) else parse_regions(region)
    if region is None and mask is None:
        raise InputError("nothing is named to be hidden; give a region or a mask")
    chosen, shape = Style.of(style, colour, grow, oval=oval, has_boxes=region is not None), pixels.shape[:2]
    areas = [chosen.area(box, shape) for box in boxes]
    areas += [] if mask is None else mask_areas(np.asarray(mask) != 0, shape)
    result = pixels.copy()
    with limit_threads(jobs):
        for bounds, inside in chosen.to_draw(areas, shape):
            if chosen.name == "solid":
                drawn = chosen.solid("rgb" if pixels.shape[-1] > 2 else "grey", pixels.shape[-1])
                drawn[3:4] = 1  # A fourth channel is usually alpha.
                drawn = drawn * white_of(pixels, pixels.dtype)
            else:
                drawn = chosen.draw(pixels[bounds], inside)
            stored = drawn > 0.5 if pixels.dtype == bool else cast(drawn, pixels.dtype)
            np.copyto(result[bounds], stored, where=inside[..., None])
    return channels_back(result.reshape(given.shape), channel_axis)
