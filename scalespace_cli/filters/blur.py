"""One level of the scale space, by any method."""

from numpy.typing import ArrayLike

from ..support.arrays import Array, channels_back, channels_last
from ..support.threads import limit_threads
from .gaussian import Gaussian
from .sharpen import subtract_blur
from .smoother import Scale, Smoother, variances_from
from .variable_blur import Extent, blur_by_degrees


def blur(
    image: ArrayLike,
    variance: Scale | None = None,
    method: str = "crossed",
    gamma: float = 0,
    extension: str = "reflect",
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
    jobs: int | None = None,
) -> Array:
    """Extend `image` to the infinite grid, convolve it with the method's kernel, and crop.

    Every axis but `channel_axis` is filtered. Give `variance` (default 3) or `sigma`, as one number or
    one for each axis, in pixels or in the units of `spacing`. NaN stays in place and does not spread.
    The result is float32 and within 1e-5 of the input's range, or for float64 input float64 and within
    1e-9. The methods are those of Cunha, Teixeira and Velho, "Espaços de Escala Discretos" (2001).

    `angle` turns the two axes of the scale anticlockwise, in degrees. `region`, one (x, y, width, height) or a list
    of them, blurs only there. `mask` multiplies each pixel's sigma by its own value, from black (0) to white (1).
    `subtract` gives the image minus its blur.

    >>> blur([0, 0, 0, 100, 0, 0, 0], variance=0.5).round().tolist()
    [0.0, 2.0, 16.0, 65.0, 16.0, 2.0, 0.0]
    """
    pixels = channels_last(image, channel_axis)
    smoother = Smoother.of(method, extension, spacing, gamma=gamma or None, order=order, step=step, truncate=truncate)
    scale = variances_from(3 if variance is None and sigma is None else variance, sigma)
    gaussian = Gaussian.of(smoother, scale, angle)
    with limit_threads(jobs):
        if region is None and mask is None:
            result = gaussian.apply(pixels)
        else:
            result = blur_by_degrees(gaussian, pixels, Extent.of(region, mask).degrees(pixels.shape[:-1]))
        return channels_back(subtract_blur(pixels, result) if subtract else result, channel_axis)
