"""One level of the scale space, by any method."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, channels_back, channels_last, float_type
from ..support.threads import limit_threads
from ..windows.sources import as_source, read_positions
from .gaussian import Gaussian
from .scales import Scale, variances_from
from .sharpen import check_removal, divide_by_blur, subtract_blur
from .strength_map import StrengthMap, mask_strengths, parse_regions
from .variable_blur import variable_blur


def blur(
    image: ArrayLike,
    variance: Scale | None = None,
    method: str = "crossed",
    gamma: float = 0,
    extension: str | Sequence[str] = "reflect",
    channel_axis: int | None = None,
    *,
    sigma: Scale | None = None,
    order: int | None = None,
    step: float | None = None,
    truncate: float | None = None,
    spacing: Scale | None = None,
    angle: float = 0,
    region: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    subtract: bool = False,
    divide: bool = False,
    jobs: int | None = None,
) -> Array:
    """Extend `image` to the infinite grid, convolve it with the method's kernel, and crop.

    Every axis but `channel_axis` is filtered. Give `variance` (default 3) or `sigma`, as one number or
    one for each axis, in pixels or in the units of `spacing`. NaN stays in place and does not spread.
    The result is float32 and within 1e-5 of the input's range, or for float64 input float64 and within
    1e-9. The methods are those of Cunha, Teixeira and Velho, "Espaços de Escala Discretos" (2001).

    `extension` may have one for each axis, as in "reflect,periodic".
    `angle` turns the two axes of the scale anticlockwise, in degrees. `region`, one (x, y, width, height) or a list
    of them, blurs only there. `mask` multiplies each pixel's sigma by its own value, from black (0) to white (1).
    `subtract` gives the image minus its blur. `divide` gives the image over its blur, so an even background becomes 1.

    >>> blur([0, 0, 0, 100, 0, 0, 0], variance=0.5).round().tolist()
    [0.0, 2.0, 16.0, 65.0, 16.0, 2.0, 0.0]
    """
    check_removal(subtract=subtract, divide=divide, is_partial=region is not None or mask is not None)
    pixels = channels_last(image, channel_axis)
    gaussian = Gaussian.of(method, extension, spacing, gamma=gamma or None, order=order, step=step, truncate=truncate)
    gaussian = gaussian.at(*variances_from(3 if variance is None and sigma is None else variance, sigma)).turned(angle)
    with limit_threads(jobs):
        result = gaussian.apply(pixels) if region is None and mask is None else _in_part(gaussian, pixels, region, mask)
        if subtract or divide:
            result = (subtract_blur if subtract else divide_by_blur)(pixels, result)
        return channels_back(result, channel_axis)


def _in_part(gaussian: Gaussian, pixels: Array, region: ArrayLike | None, mask: ArrayLike | None) -> Array:
    """Only the box around the blurred pixels is filtered."""
    shape, real = pixels.shape[:-1], float_type(pixels.dtype)
    boxes = None if region is None else parse_regions(region)
    strengths = StrengthMap(shape, boxes, None if mask is None else mask_strengths(np.asarray(mask)))
    gaussian = gaussian.with_extension(gaussian.extension.with_fill_for(pixels))
    (box,) = gaussian.extension.halo(gaussian.radii(len(shape), real)).around(strengths.grading.bounds, shape)
    part = read_positions(as_source(pixels), [*box.reads, slice(None)])
    result = pixels.astype(real)
    result[box.core] = variable_blur(gaussian, part, strengths.around(box))[box.crop]
    return result
