"""The scale space: one image at many variances.

Every level is blurred from the image itself. The cost of the default method levels off, so a cascade
would save little, and it is exact only under the periodic extensions.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..native import memory
from ..support.arrays import Array, channels_back, channels_last, float_type
from ..support.errors import InputError
from ..support.threads import limit_threads
from .features import Derivatives, check_axes, lowered, parse_feature
from .gaussian import Gaussian
from .missing import keep_missing
from .scales import Scale, variances_from

DEFAULT_VARIANCES = (0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0)
MOST_LEVELS = 1000
_FINEST_SIGMA = 0.5  # In the pixels of a pyramid's level. Halving any sooner would keep detail that it cannot hold.


def stack(
    image: ArrayLike,
    variances: Scale | None = None,
    method: str | Sequence[str] = "crossed",
    gamma: float = 0,
    extension: str | Sequence[str] = "reflect",
    channel_axis: int | None = None,
    *,
    sigmas: Scale | None = None,
    feature: str = "smooth",
    order: int | None = None,
    step: float | None = None,
    truncate: float | None = None,
    spacing: Scale | None = None,
    pyramid: bool = False,
    jobs: int | None = None,
) -> Any:
    """`blur` at each of the `variances` (default 0, 0.5, 1, 2, ... 64), levels first and in that order.

    A `feature` other than "smooth" gives central differences, times sigma for each derivative: any up to order 4,
    such as "dx" or "dxxy", or "gradient", "laplacian" or "hessian" (Lindeberg, "Feature detection with automatic
    scale selection", 1998). "dog" is the next level minus this one, so it has one level fewer.

    The result is one array, or for a `pyramid` a list of arrays, which halve in size each time that sigma doubles.
    With a list of methods, it has all the levels of the first, then those of the second, and so on.

    >>> stack([[0, 100], [100, 0]], variances=[0, 100]).round().tolist()
    [[[0.0, 100.0], [100.0, 0.0]], [[50.0, 50.0], [50.0, 50.0]]]
    """
    pixels = channels_last(image, channel_axis)
    each = Gaussian.of_each(method, extension, spacing, gamma=gamma or None, order=order, step=step, truncate=truncate)
    spaces = [ScaleSpace.of(gaussian, variances, sigmas, feature, pyramid=pyramid) for gaussian in each]
    check_level_count(spaces)
    with limit_threads(jobs):
        if pyramid:
            steps = spaces[0].steps(pixels.ndim - 1)
            thinned = (level for space in spaces for level in map(subsampled, space.levels_of(pixels), steps))
            return [channels_back(level.astype(float_type(pixels.dtype)), channel_axis) for level in thinned]
        levels = memory.empty((len(spaces) * len(spaces[0].levels), *pixels.shape), float_type(pixels.dtype))
        for space, own in zip(spaces, np.split(levels, len(spaces)), strict=True):
            for level, values in zip(own, space.levels_of(pixels, out=own), strict=True):
                if not np.may_share_memory(level, values):
                    level[...] = values
    return levels[..., 0] if channel_axis is None else np.moveaxis(levels, -1, channel_axis + (channel_axis >= 0))


def check_level_count(spaces: Sequence["ScaleSpace"]) -> None:
    if (count := sum(len(space.levels) for space in spaces)) > MOST_LEVELS:
        raise InputError(f"these methods make {count:,} levels in all; ask for at most {MOST_LEVELS:,}")


def subsampled(level: Array, step: int) -> Array:
    """A view of every `step`-th pixel, from the first."""
    return level[(slice(None, None, step),) * (level.ndim - 1)]


class ScaleSpace(NamedTuple):
    gaussian: Gaussian
    variances: tuple[float, ...]
    feature: str
    pyramid: bool = False

    @staticmethod
    def of(
        gaussian: Gaussian, variances: Scale | None, sigmas: Scale | None, feature: str, *, pyramid: bool = False
    ) -> "ScaleSpace":
        levels = DEFAULT_VARIANCES if variances is None and sigmas is None else variances_from(variances, sigmas)
        if any(np.ndim(scales) > 1 for scales in (variances, sigmas) if scales is not None):
            raise InputError("each level has one scale; for unequal axes give a spacing")
        feature = parse_feature(feature)
        if not 1 <= len(levels) <= MOST_LEVELS:
            raise InputError(f"{len(levels):,} levels were asked for; ask for 1 to {MOST_LEVELS:,}")
        if feature == "dog" and len(levels) < 2:
            raise InputError("a difference of Gaussians needs two levels; give at least two variances")
        return ScaleSpace(gaussian, levels, feature, pyramid)

    @property
    def levels(self) -> Sequence[float]:
        """The variance of each level of the result."""
        return self.variances[:-1] if self.feature == "dog" else self.variances

    @property
    def signed(self) -> bool:
        return self.feature not in ("smooth", "gradient")

    def steps(self, axes: int) -> list[int]:
        """How many of the image's pixels lie between two of each level's."""
        if not self.pyramid:
            return [1] * len(self.levels)
        sigmas = [math.sqrt(min(self.gaussian.at(variance).in_pixels(axes))) for variance in self.levels]
        first = max(min(filter(None, sigmas), default=0), _FINEST_SIGMA)
        # A sigma that is typed with three digits, such as 2.83 after 1.42, still counts as doubled.
        return [2 ** int(math.log2(max(sigma / first, 1)) + 0.01) for sigma in sigmas]

    def level(self, number: int) -> "ScaleSpace":
        """The scale space that has only that level."""
        return self._replace(variances=self.variances[number : number + 1 + (self.feature == "dog")])

    def feature_radii(self, axes: int) -> list[int]:
        """How far a pixel can matter to any level of a feature, along each axis."""
        # Derivatives have heavier tails than the blur, and their stencils reach two pixels further.
        blur = self.gaussian.at(max(self.variances)).radii(axes, np.dtype(np.float64))
        return [distance + distance // 4 + 2 for distance in blur]

    def levels_of(self, image: Array, out: Array | None = None) -> Iterator[Array]:
        """Each level at full size, made when it is asked for: in its place in `out` where that saves a copy."""
        check_axes(self.feature, image.ndim - 1)
        places = zip(self.variances, repeat(None) if out is None else out, strict=False)
        if self.feature == "smooth":
            image = np.ascontiguousarray(image)
            return (self.gaussian.at(variance).apply(image, out=place) for variance, place in places)
        if self.feature == "dog":
            return self._differences(image)
        derivatives = Derivatives.of(image, self.gaussian)
        return (derivatives.feature(self.feature, variance, place) for variance, place in places)

    def _differences(self, image: Array) -> Iterator[Array]:
        """The differences of neighbouring levels. They are small, so are taken in float64, relative to one pixel."""
        known = image[np.isfinite(image)] if image.dtype.kind == "f" else image
        offset = float(known.flat[0]) if known.size else 0.0
        values = np.subtract(image, offset, dtype=np.float64)
        gaussian = self.gaussian.with_extension(lowered(self.gaussian.extension.with_fill_for(image), offset))
        previous = gaussian.at(self.variances[0]).apply(values)
        for variance in self.variances[1:]:
            level = gaussian.at(variance).apply(values)
            with np.errstate(invalid="ignore"):
                difference = np.subtract(level, previous, out=previous)
            previous = level
            yield keep_missing(difference, image)
