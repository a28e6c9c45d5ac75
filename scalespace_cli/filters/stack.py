"""The scale space: one image at many variances.

Every level is blurred from the image itself. The cost of the default method levels off, so a cascade
would save little, and it is exact only under the periodic extensions.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, channels_last, float_type
from ..errors import InputError
from ..native import memory
from ..threads import limit_threads
from ..words import choose
from .extension import finite_mean
from .features import DERIVATIVES, derivative
from .missing import filled, keep_missing
from .smoother import Scale, Smoother, variances_from

DEFAULT_VARIANCES = (0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0)
MOST_LEVELS = 1000
FEATURES = ("smooth", *DERIVATIVES, "dog")


def stack(
    image: ArrayLike,
    variances: Scale | None = None,
    method: str = "crossed",
    gamma: float = 0,
    extension: str = "reflect",
    channel_axis: int | None = None,
    *,
    sigmas: Scale | None = None,
    feature: str = "smooth",
    order: int | None = None,
    step: float | None = None,
    truncate: float | None = None,
    spacing: Scale | None = None,
    jobs: int | None = None,
) -> Array:
    """`blur` at each of the `variances` (default 0, 0.5, 1, 2, ... 64), levels first and in that order.

    A `feature` other than "smooth" gives central differences, times sigma for each derivative: "dx",
    "dy", "dxx", "dxy", "dyy", "gradient", "laplacian" or "hessian" (Lindeberg, "Feature detection with
    automatic scale selection", 1998). "dog" is the next level minus this one, so it has one level fewer.

    >>> stack([[0, 100], [100, 0]], variances=[0, 100]).round().tolist()
    [[[0.0, 100.0], [100.0, 0.0]], [[50.0, 50.0], [50.0, 50.0]]]
    """
    pixels = channels_last(image, channel_axis)
    smoother = Smoother.of(method, extension, spacing, gamma=gamma or None, order=order, step=step, truncate=truncate)
    space = ScaleSpace.of(smoother, variances, sigmas, feature)
    levels = memory.empty((len(space.levels), *pixels.shape), float_type(pixels.dtype))
    with limit_threads(jobs):
        if space.feature == "smooth":
            pixels = np.ascontiguousarray(pixels)
            for level, variance in zip(levels, space.variances, strict=True):
                level[...] = smoother.apply(pixels, [variance], out=level)
        else:
            for level, values in zip(levels, space.features(pixels), strict=True):
                level[...] = values
    return levels[..., 0] if channel_axis is None else np.moveaxis(levels, -1, channel_axis + (channel_axis >= 0))


@dataclass(frozen=True)
class ScaleSpace:
    smoother: Smoother
    variances: tuple[float, ...]
    feature: str

    @staticmethod
    def of(smoother: Smoother, variances: Scale | None, sigmas: Scale | None, feature: str) -> "ScaleSpace":
        levels = DEFAULT_VARIANCES if variances is None and sigmas is None else variances_from(variances, sigmas)
        if any(np.ndim(scales) > 1 for scales in (variances, sigmas) if scales is not None):
            raise InputError("each level has one scale; for unequal axes give a spacing")
        feature = choose(feature, FEATURES, "feature")
        if not 1 <= len(levels) <= MOST_LEVELS:
            raise InputError(f"{len(levels):,} levels were asked for; ask for 1 to {MOST_LEVELS:,}")
        if feature == "dog" and len(levels) < 2:
            raise InputError("a difference of Gaussians needs two levels; give at least two variances")
        return ScaleSpace(smoother, levels, feature)

    @property
    def levels(self) -> Sequence[float]:
        """The variance of each level of the result."""
        return self.variances[:-1] if self.feature == "dog" else self.variances

    @property
    def signed(self) -> bool:
        return self.feature not in ("smooth", "gradient")

    def features(self, image: Array) -> Iterator[Array]:
        """Each level of a feature other than "smooth", made when it is asked for.

        In float64, and relative to one pixel: a large scale multiplies the rounding error of small differences.
        """
        known = image[np.isfinite(image)] if image.dtype.kind == "f" else image
        offset = float(known.flat[0]) if known.size else 0.0
        values = np.subtract(image, offset, dtype=np.float64)
        extension = self.smoother.extension
        level = finite_mean(values) if extension.level is None else np.subtract(extension.level, offset)
        smoother = self.smoother.under(replace(extension, level=tuple(level.tolist())))
        if self.feature != "dog":  # A hole would leave a step in each level, which the scale then multiplies.
            values = filled(values)
        make = _differences if self.feature == "dog" else self._derivatives
        for result in make(smoother, values, self.variances):
            yield keep_missing(result, image)

    def _derivatives(self, smoother: Smoother, values: Array, variances: Sequence[float]) -> Iterator[Array]:
        axes, extension = values.ndim - 1, smoother.extension
        margins = [(1, 1)] * axes
        # The differences at an edge need the blurred image beyond it. Only periodic extensions survive a blur.
        repeats = extension.period(1) is not None
        if not repeats:
            values, smoother = (
                extension.pad(values, margins),
                smoother.under(replace(extension, ramp=max(extension.ramp - 1, 1))),
            )
        for variance in variances:
            level = smoother.apply(values, [variance])
            yield derivative(
                self.feature, extension.pad(level, margins) if repeats else level, smoother.in_pixels([variance], axes)
            )


def _differences(smoother: Smoother, values: Array, variances: Sequence[float]) -> Iterator[Array]:
    previous = smoother.apply(values, variances[:1])
    for variance in variances[1:]:
        level = smoother.apply(values, [variance])
        with np.errstate(invalid="ignore"):
            difference = level - previous
        previous = level
        yield difference
