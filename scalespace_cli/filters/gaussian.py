"""One blur in full: the smoother's settings, a scale for each axis, and the angle by which those axes are turned."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, float_type
from ..support.errors import InputError
from ..support.parsing import parse_number
from .engines.apply import PlaneTaps, plane_taps
from .extension import Extension
from .smoother import Smoother, per_axis


class Gaussian(NamedTuple):
    smoother: Smoother
    variances: tuple[float, ...]
    """One for all axes, or one for each."""
    angle: float = 0
    """In degrees, anticlockwise. It is 0 unless the kernel really is slanted."""

    @staticmethod
    def of(smoother: Smoother, variances: tuple[float, ...], angle: float | str = 0) -> "Gaussian":
        turn = parse_number(angle, "the angle") % 180
        if not turn:
            return Gaussian(smoother, variances)
        if len(variances) != 2:
            raise InputError("an angle turns the two axes of a plane; give a scale for each, as in -s 2,8")
        if turn == 90 or variances[0] == variances[1]:
            return Gaussian(smoother, variances[::-1])
        if smoother.method.module != "crossed" or any(value for _, value in smoother.options):
            raise InputError("only the default method can be turned by an angle; leave out the method and gamma")
        return Gaussian(smoother, variances, turn)

    def under(self, extension: Extension) -> "Gaussian":
        return self._replace(smoother=self.smoother.under(extension))

    def narrowed(self, share: float) -> "Gaussian":
        """With `share` of the variance."""
        return self._replace(variances=tuple(share * variance for variance in self.variances))

    def widest(self, axes: int) -> float:
        """The largest variance in any direction, in pixels squared, or a bound on it."""
        return max(self.smoother.in_pixels([max(self.variances)] if self.angle else self.variances, axes))

    def reach(self, axes: int, real: np.dtype) -> list[int]:
        """How far a pixel can matter, along each axis."""
        if self.angle:
            return [length // 2 for length in self._slanted_kernel(axes, real).shape]
        return self.smoother.reach(self.variances, axes, real)

    def apply(self, image: Array, dtype: np.dtype | None = None) -> Array:
        """A new array, rounded once if `dtype` is an integer."""
        if not self.angle:
            return self.smoother.apply(image, self.variances, dtype)
        from .convolve import Convolution

        dtype = float_type(image.dtype) if dtype is None else dtype
        kernel = self._slanted_kernel(image.ndim - 1, np.result_type(float_type(image.dtype), dtype))
        return Convolution.of(kernel).apply(image, self.smoother.extension, dtype)

    def from_the_top(self, shape: tuple[int, ...]) -> PlaneTaps | None:
        """For a plane of 8 or 16 bits, if each row of the result can be made before the rows far below it are known."""
        extension, real = self.smoother.extension, np.dtype(np.float32)
        if self.angle or self.smoother.method.by_transform or extension.level is None or extension.name == "periodic":
            return None
        terms = self.smoother.kernel(self.variances, len(shape) - 1, real)
        return plane_taps(terms, extension.settle(np.empty((0, shape[-1]))), shape, real)

    def _slanted_kernel(self, axes: int, real: np.dtype) -> Array:
        from .rotated_gaussian import covariance, rotated_kernel

        per_axis(self.variances, axes, "scale")
        spacing = np.array(per_axis(self.smoother.spacing, axes, "spacing"))
        in_pixels = covariance(self.variances, self.angle) / np.outer(spacing, spacing)
        return rotated_kernel(in_pixels, 1e-11 if real == np.float64 else 1e-8)
