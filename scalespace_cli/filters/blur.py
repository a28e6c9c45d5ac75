"""One level of the scale space, by any method."""

from numpy.typing import ArrayLike

from ..arrays import Array, channels_back, channels_last
from ..threads import limit_threads
from .smoother import Scale, Smoother, variances_from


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
    jobs: int | None = None,
) -> Array:
    """Extend `image` to the infinite grid, convolve it with the method's kernel, and crop.

    Every axis but `channel_axis` is filtered. Give `variance` (default 3) or `sigma`, as one number or
    one for each axis, in pixels or in the units of `spacing`. NaN stays in place and does not spread.
    The result is float32 and within 1e-5 of the input's range, or for float64 input float64 and within
    1e-9. The methods are those of Cunha, Teixeira and Velho, "Espaços de Escala Discretos" (2001).

    >>> blur([0, 0, 0, 100, 0, 0, 0], variance=0.5).round().tolist()
    [0.0, 2.0, 16.0, 65.0, 16.0, 2.0, 0.0]
    """
    pixels = channels_last(image, channel_axis)
    smoother = Smoother.of(method, extension, spacing, gamma=gamma or None, order=order, step=step, truncate=truncate)
    scale = variances_from(3 if variance is None and sigma is None else variance, sigma)
    with limit_threads(jobs):
        return channels_back(smoother.apply(pixels, scale), channel_axis)
