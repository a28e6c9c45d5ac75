"""The detail that a blur removes: alone, as a difference or a ratio, or added to the image as the unsharp mask."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..native.loops import SAMPLE_TYPES
from ..native.sharpening import add_detail
from ..support.arrays import Array, channels_back, channels_last
from ..support.errors import InputError
from ..support.parsing import parse_within
from ..support.threads import limit_threads, parallel_map, spans, thread_count
from .gaussian import Gaussian
from .missing import keep_missing
from .scales import Scale, variances_from

_WORTH_A_THREAD = 1 << 19  # Samples.


def sharpen(
    image: ArrayLike,
    *,
    sigma: Scale | None = None,
    amount: float = 1,
    threshold: float = 0,
    variance: Scale | None = None,
    method: str = "crossed",
    gamma: float = 0,
    extension: str | Sequence[str] = "reflect",
    channel_axis: int | None = None,
    order: int | None = None,
    step: float | None = None,
    truncate: float | None = None,
    spacing: Scale | None = None,
    jobs: int | None = None,
) -> Array:
    """The unsharp mask, `image + amount * (image - blur(image))`, with a `sigma` of 2 unless another is given.

    A sample that differs from its blur by less than `threshold`, in the image's units, stays as it is. Nothing is
    clipped. The other arguments are those of `blur`.

    >>> sharpen([50, 50, 50, 100, 100, 100], sigma=0.7).round().tolist()
    [50.0, 49.0, 41.0, 109.0, 101.0, 100.0]
    """
    pixels, mask = channels_last(image, channel_axis), UnsharpMask.of(amount, threshold)
    gaussian = Gaussian.of(method, extension, spacing, gamma=gamma or None, order=order, step=step, truncate=truncate)
    variances = sharpening_variances(variance, sigma)
    with limit_threads(jobs):
        return channels_back(mask.apply(pixels, gaussian.at(*variances).apply(pixels)), channel_axis)


def sharpening_variances(variance: Scale | None, sigma: Scale | None) -> tuple[float, ...]:
    return variances_from(variance, 2 if variance is None and sigma is None else sigma)


class UnsharpMask(NamedTuple):
    amount: float
    threshold: float

    @staticmethod
    def of(amount: float | str, threshold: float | str) -> "UnsharpMask":
        return UnsharpMask(parse_within(amount, "the amount", 0, 1e6), parse_within(threshold, "the threshold"))

    def apply(self, image: Array, blurred: Array) -> Array:
        """The sharpened image. It uses `blurred` up."""
        return _combine(image, blurred, keep=1, amount=self.amount, threshold=self.threshold)


def subtract_blur(image: Array, blurred: Array) -> Array:
    """The image minus its blur. It uses `blurred` up."""
    return _combine(image, blurred, keep=0, amount=1, threshold=0)


def divide_by_blur(image: Array, blurred: Array) -> Array:
    """The image over its blur. Zero stays zero, even where the blur is zero too. It uses `blurred` up."""
    blurred[image == 0] = 1
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return keep_missing(np.divide(image, blurred, out=blurred), image)


def check_removal(*, subtract: bool, divide: bool, is_partial: bool) -> None:
    if subtract and divide:
        raise InputError("a background is either subtracted or divided out; choose one of subtract and divide")
    if divide and is_partial:
        raise InputError("divide would turn all that is not blurred white; leave out the region and the mask")


def _combine(image: Array, blurred: Array, *, keep: float, amount: float, threshold: float) -> Array:
    result = np.require(blurred, requirements=["C", "A"])
    source = np.require(image, image.dtype if image.dtype in SAMPLE_TYPES else result.dtype, ["C", "A"]).reshape(-1)
    target = result.reshape(-1)
    parts = spans(len(source), max(-(-len(source) // thread_count()), _WORTH_A_THREAD))
    parallel_map(lambda part: add_detail(source[part], target[part], keep, amount, threshold), parts)
    return result
