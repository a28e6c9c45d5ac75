"""The filters of `resize`, and the weight that each input pixel has in each output pixel along one axis.

Output pixel i is centred at `start + (i + 1/2) step`. A filter is widened by the step when that is over 1, which
prevents aliasing, and is cut off at the border. This is Pillow's convention.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from .sizing import Extent


def _lanczos(distance: Array) -> Array:
    return np.asarray(np.sinc(distance) * np.sinc(distance / 3))


def _cubic(distance: Array) -> Array:
    """Keys's cubic with a = -1/2, which is the Catmull-Rom spline."""
    near = (1.5 * distance - 2.5) * distance**2 + 1
    return np.where(distance < 1, near, ((-0.5 * distance + 2.5) * distance - 4) * distance + 2)


def _gaussian(distance: Array) -> Array:
    """Sigma is half a pixel."""
    return np.asarray(np.exp(-2 * distance**2))


# Each with its radius, in pixels of the coarser grid.
_KERNELS: dict[str, tuple[Callable[[Array], Array], int]] = {
    "lanczos": (_lanczos, 3),
    "cubic": (_cubic, 2),
    "gaussian": (_gaussian, 2),
}
FILTERS = ("lanczos", "cubic", "area", "gaussian", "nearest")

Span = tuple[float, float]
EVERYWHERE = (-math.inf, math.inf)


class Resampling(NamedTuple):
    """One axis of `input_length` pixels, brought to an extent by a filter."""

    input_length: int
    extent: Extent
    filter: str
    picture: Span = EVERYWHERE
    """Where the picture begins and ends. A pixel that overhangs it counts only for the part within."""

    @property
    def radius(self) -> float:
        """In input pixels: those whose centres are farther from an output pixel's have no weight in it."""
        step = self.extent.step
        return _KERNELS[self.filter][1] * max(step, 1) if self._has_kernel else (step + 1) / 2

    @property
    def halo(self) -> int:
        """In output pixels: how far a pixel's inputs reach beyond it."""
        return math.ceil(self.radius / self.extent.step) if self._has_kernel else 0

    @property
    def _has_kernel(self) -> bool:
        return self.filter in _KERNELS and not self.extent.copies

    def inputs_of(self, outputs: slice) -> slice:
        first, last = self._centres(outputs)[[0, -1]]
        return slice(max(math.floor(first - self.radius), 0), min(math.ceil(last + self.radius), self.input_length))

    def outputs_of(self, inputs: slice, among: slice) -> slice:
        """The output pixels in which `inputs` may have weight."""
        _, start, step = self.extent
        first, stop = (inputs.start - self.radius - start) / step, (inputs.stop + self.radius - start) / step
        return slice(max(math.floor(first), among.start), min(math.ceil(stop), among.stop))

    def nearest(self, outputs: slice) -> Array:
        """The input pixel under each centre. On an edge it is the later one, whichever way the product was rounded."""
        return np.minimum((self._centres(outputs) + 1e-7).astype(np.intp), self.input_length - 1)

    def weights(self, outputs: slice, inputs: slice) -> Array:
        """A row for each output pixel and a column for each input pixel. The rows are not yet normalised."""
        edges = np.clip(np.arange(inputs.start, inputs.stop + 1.0), *self.picture)
        distance = np.abs((edges[:-1] + edges[1:]) / 2 - self._centres(outputs)[:, None])
        if not self._has_kernel:  # The length that the two pixels share.
            return np.asarray(np.clip(self.radius - distance, 0, min(self.extent.step, 1)))
        kernel, radius = _KERNELS[self.filter]
        distance /= max(self.extent.step, 1)
        return np.where(distance < radius, kernel(distance) * np.diff(edges), 0)

    def _centres(self, outputs: slice) -> Array:
        return self.extent.start + (np.arange(outputs.start, outputs.stop) + 0.5) * self.extent.step
