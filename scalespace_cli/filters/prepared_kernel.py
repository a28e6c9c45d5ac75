"""A kernel prepared for one image, and the choice of the cheapest engine to convolve with it."""

import math
from typing import NamedTuple

import numpy as np

from ..native import memory
from ..support.arrays import Array, cast
from .engines import dense, dense_fft, taps
from .engines.apply import TRANSFORM_COST, apply_terms
from .engines.planes import Planes
from .extension import Extension
from .separable import Taps, Term

_FLOAT32, _FLOAT64 = np.dtype(np.float32), np.dtype(np.float64)
# Integer sums below these limits are exact, and their quotients are accurate enough to round correctly.
_EXACT_SUMS = {_FLOAT32: 2**23, _FLOAT64: 2**52}
_SMALLEST_BOX = 20  # Its width plus its height. Taps are quicker than running sums below this.


class PreparedKernel(NamedTuple):
    """A centred kernel: `parts` is one factor per axis if it is separable, and otherwise a dense array."""

    parts: Term | Array
    size: tuple[int, ...] | None
    """The kernel's size as the user gave it; None if its support is infinite."""
    total: float | None
    """None if the weights sum to zero."""
    divisor: float = 1
    """Divides the sums. Dividing last keeps integer weights exact."""
    integer: bool = False
    """Whether every weight is an integer."""
    positive: bool = True

    def precision(self, dtype: np.dtype) -> np.dtype:
        """A float type precise enough to hold the result for an image of `dtype` until it is rounded."""
        return _FLOAT64 if self.integer and dtype.kind != "f" else np.result_type(dtype, np.float32)

    def exact_in_float32(self, dtype: np.dtype) -> bool:
        """Whether float32 holds the result for an image of `dtype` exactly."""
        exact = self.integer and dtype.kind != "f" and _is_power_of_two(self.divisor)
        return exact and self._largest_sum(dtype, (0,)) < _EXACT_SUMS[_FLOAT32]

    def convolve(self, image: Array, extension: Extension, dtype: np.dtype, wanted_rows: range | None = None) -> Array:
        """Rounds once, to `dtype`. Raises NotFiniteError if the image holds NaN or infinity."""
        extension = extension.with_fill_for(image)
        fills = extension.fill or ()
        exact = self.integer and image.dtype.kind != "f" and extension.ramp == 1 and not np.any(np.mod(fills, 1))
        real = self.precision(image.dtype)
        largest = self._largest_sum(image.dtype, fills) if exact else math.inf
        box = self._box(image.shape) if largest < _EXACT_SUMS[_FLOAT64] else None
        by_taps = not box and self._suits_taps()
        kernel = self.parts if isinstance(self.parts, np.ndarray) else None
        if not (box or by_taps or (kernel is not None and dense_fft.suits_column_fft(kernel))):
            return self._by_other_engines(image, extension, real, dtype, exact=exact)

        if by_taps and largest < _EXACT_SUMS[_FLOAT32] and dtype != _FLOAT64:
            real = _FLOAT32
        source, target = memory.readable(image, real), memory.writable(image.shape, dtype, real)
        planes = Planes(len(image), image[0].size, extension, real, self.divisor)
        if box:
            dense.box(source, target, box[0], box[1], planes)
        elif kernel is None:
            self._by_separable_taps(source, target, planes)
        elif by_taps:
            dense.by_taps(source, target, kernel, planes)
        else:
            dense_fft.by_column_fft(
                source, target, kernel, planes, wanted_rows or range(len(image)), integer_sums=exact
            )
        return cast(target, dtype)

    def _arrays(self) -> list[Array]:
        """The dense kernel, or the weights of those factors that are taps."""
        if isinstance(self.parts, np.ndarray):
            return [self.parts]
        return [factor.weights for factor in self.parts if isinstance(factor, Taps)]

    def _largest_sum(self, dtype: np.dtype, fills: tuple[float, ...]) -> float:
        brightest = 1 if dtype.kind == "b" else max(np.iinfo(dtype).max, -np.iinfo(dtype).min)
        return max(brightest, *map(abs, fills)) * math.prod(float(np.abs(part).sum()) for part in self._arrays())

    def _box(self, shape: tuple[int, ...]) -> list[tuple[int, int]] | None:
        """The extents (before, after) along each axis, if the kernel is a box large enough for running sums."""
        sides = self._arrays()
        if len(sides) != 2 or len(shape) != 3 or sum(map(len, sides)) < _SMALLEST_BOX:
            return None
        reaches = []
        for side, length in zip(sides, shape, strict=False):
            used, radius = np.flatnonzero(side), len(side) // 2
            if not len(used) or (side[used[0] : used[-1] + 1] != 1).any() or not used[0] <= radius <= used[-1]:
                return None
            if radius > length:  # The other engines fold it onto the image.
                return None
            reaches.append((int(used[-1]) - radius, radius - int(used[0])))
        return reaches

    def _suits_taps(self) -> bool:
        if isinstance(self.parts, np.ndarray):
            return dense.suits_taps(self.parts)
        sides = self._arrays()
        return len(sides) == len(self.parts) == 2 and sum(map(len, sides)) <= 2 * TRANSFORM_COST

    def _by_separable_taps(self, source: Array, target: Array, planes: Planes) -> None:
        (down, across), divisor = self._arrays(), self.divisor
        if _is_power_of_two(divisor):  # Dividing by a power of two is exact, so it can be applied to the weights.
            down, divisor = down / divisor, 1
        source, target = (image.reshape(1, planes.rows, planes.samples) for image in (source, target))
        taps.filter_planes(source, target, 0, [Taps(down)], [Taps(across)], planes.extension, planes.real, divisor)

    def _by_other_engines(
        self, image: Array, extension: Extension, real: np.dtype, dtype: np.dtype, *, exact: bool
    ) -> Array:
        def finish(sums: Array) -> Array:
            if exact:
                np.rint(sums, out=sums)  # The true sums are integers, so this removes the FFT's error.
            return cast(sums if self.divisor == 1 else np.divide(sums, self.divisor, out=sums), dtype)

        if isinstance(self.parts, np.ndarray):
            target = np.empty(image.shape, dtype)
            dense_fft.by_tiled_fft(image, target, self.parts, extension, real, finish)
            return target
        if exact or self.divisor != 1:
            return finish(apply_terms(image, [self.parts], extension, real, real))
        return apply_terms(image, [self.parts], extension, real, dtype)


def _is_power_of_two(number: float) -> bool:
    return math.frexp(number)[0] == 0.5
