"""What people build scale spaces for: derivatives of each level, normalised by its scale."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from ..support.arrays import Array, float_type
from ..support.errors import InputError
from ..support.parsing import choose
from .derivatives import (
    HIGHEST_ORDER,
    Orders,
    derivative_kernel,
    kernel_after_differences,
    orders_along,
    second_differences,
)
from .engines.apply import apply_terms
from .extension import Extension
from .gaussian import Gaussian
from .missing import filled, keep_missing
from .scales import per_axis
from .separable import Term

NAMED_FEATURES = ("smooth", "gradient", "laplacian", "hessian", "dog")
_LETTERS = "zyx"
_WIDEST_AFTER_DIFFERENCES = 128  # A variance, which multiplies the rounding errors of the differences.


def parse_feature(text: str) -> str:
    """One of the named features, or a derivative such as `dxxy`."""
    name = str(text).strip().lower()
    if not re.fullmatch(f"d[{_LETTERS}]+", name):
        return choose(text, (*NAMED_FEATURES, "dx", "dy", "dz", "dxx", "dxy", "dyy"), "feature")
    if len(name) - 1 > HIGHEST_ORDER:
        raise InputError(f"{name} is a derivative of order {len(name) - 1}; ask for order {HIGHEST_ORDER} or less")
    return name


def check_axes(feature: str, axes: int) -> None:
    if feature not in NAMED_FEATURES and "z" in feature and axes < 3:
        raise InputError(f"{feature} needs a z axis; filter a volume (--volume), or choose a feature along x and y")
    if feature not in NAMED_FEATURES and "y" in feature and axes < 2:
        raise InputError("a signal has no y axis; choose a feature along x")


def lowered(extension: Extension, offset: float) -> Extension:
    """A settled extension, for the same image less `offset`."""
    return extension._replace(fill=tuple(value - offset for value in extension.fill or ()))


@dataclass(frozen=True)
class Derivatives:
    """The derivatives of one image at any scale. x is its last axis, and y runs downwards."""

    values: Array
    gaussian: Gaussian
    with_holes: Array | None
    """The image as it was given, if samples are missing from it."""

    @staticmethod
    def of(image: Array, gaussian: Gaussian) -> "Derivatives":
        extension = gaussian.extension.with_fill_for(image)
        low, high = float(image.min()), float(image.max())
        if not np.isfinite([low, high]).all():  # A hole would leave a step in each level, which the scale multiplies.
            complete = filled(image, periodic_axes=extension.periodic_axes(image.ndim - 1))
            return replace(Derivatives.of(complete, gaussian.with_extension(extension)), with_holes=image)
        if max(-low, high) > 4 * (high - low):  # Rounding errors go with the values, but must stay small in the range.
            image = np.subtract(image, low, out=np.empty(image.shape, float_type(image.dtype)), dtype=np.float64)
            extension = lowered(extension, low)
        return Derivatives(np.ascontiguousarray(image), gaussian.with_extension(extension), None)

    @property
    def axes(self) -> int:
        return self.values.ndim - 1

    def feature(self, name: str, variance: float, out: Array | None = None) -> Array:
        """A new array, or else `out` where that saves a copy."""
        result = self._feature(name, variance, out)
        return result if self.with_holes is None else keep_missing(result, self.with_holes)

    def _feature(self, name: str, variance: float, out: Array | None) -> Array:
        if name == "laplacian" and out is not None and self._may_difference_first(variance):
            terms, factor = kernel_after_differences(self.gaussian, variance, self.axes)
            level = self._apply(self._curvature, terms, out)
            return level if factor == 1 else np.multiply(level, factor, out=level)
        if name == "laplacian":
            return self._sum(variance, [orders_along(self.axes, axis, axis) for axis in range(self.axes)], out)
        if name == "gradient":
            return self._gradient(variance, out)
        if name == "hessian":
            return _determinant(self.axes, lambda *pair: self._along(variance, pair))
        return self._along(variance, [self.axes - len(_LETTERS) + _LETTERS.index(letter) for letter in name[1:]], out)

    def _along(self, variance: float, chosen: Sequence[int], out: Array | None = None) -> Array:
        return self._sum(variance, [orders_along(self.axes, *chosen)], out)

    def _sum(self, variance: float, summands: Sequence[Orders], out: Array | None) -> Array:
        terms = derivative_kernel(self.gaussian, variance, tuple(summands), float_type(self.values.dtype))
        return self._apply(self.values, terms, out)

    def _apply(self, values: Array, terms: Sequence[Term], out: Array | None) -> Array:
        real = float_type(self.values.dtype)
        return apply_terms(values, terms, self.gaussian.extension, real, real, self.gaussian.method.by_transform, out)

    def _may_difference_first(self, variance: float) -> bool:
        """A level of the Laplacian is then one blur rather than one for each axis, but one more image is held.

        So it is for callers that hold all the levels anyway. Only a repeating extension survives the differences.
        """
        narrow = max(self.gaussian.at(variance).in_pixels(self.axes)) <= _WIDEST_AFTER_DIFFERENCES
        return narrow and self.values.dtype != np.float64 and self.gaussian.extension.repeats

    @cached_property
    def _curvature(self) -> Array:
        terms = second_differences(per_axis(self.gaussian.spacing, self.axes, "spacing"))
        return apply_terms(self.values, terms, self.gaussian.extension, np.dtype(np.float64), np.dtype(np.float32))

    def _gradient(self, variance: float, out: Array | None) -> Array:
        length = self._along(variance, [0], out)
        for axis in range(1, self.axes):
            np.hypot(length, self._along(variance, [axis]), out=length)
        return np.abs(length, out=length)


def _determinant(size: int, element: Callable[[int, int], Array]) -> Array:
    """The determinant of a symmetric matrix at each pixel."""
    if size == 2:
        product, mixed = element(0, 0), element(0, 1)
        product *= element(1, 1)
        product -= np.square(mixed, out=mixed)
        return product
    upper = {pair: element(*pair) for pair in combinations_with_replacement(range(size), 2)}
    rows = [np.stack([upper[min(i, j), max(i, j)] for j in range(size)], -1) for i in range(size)]
    return np.asarray(np.linalg.det(np.stack(rows, -1)))
