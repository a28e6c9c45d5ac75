"""What people build scale spaces for: central differences of each level, normalised by its scale."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..arrays import Array
from ..errors import InputError


@dataclass(frozen=True)
class Jet:
    """The derivatives of a level that has a margin of one pixel. Axis -1 is x, and -2 is y, downwards."""

    level: Array
    scales: Sequence[float]
    """Sigma along each axis, in pixels."""

    @property
    def axes(self) -> range:
        return range(-len(self.scales), 0)

    def _moved(self, *steps: tuple[int, int]) -> Array:
        if any(axis not in self.axes for axis, _ in steps):
            raise InputError("a signal has no y axis; choose a feature along x")
        shifts = [1 + dict(steps).get(axis, 0) for axis in self.axes]
        return self.level[
            tuple(slice(shift, size - 2 + shift) for shift, size in zip(shifts, self.level.shape, strict=False))
        ]

    def first(self, axis: int) -> Array:
        return np.asarray((self._moved((axis, 1)) - self._moved((axis, -1))) * (self.scales[axis] / 2))

    def second(self, axis: int, other: int) -> Array:
        if axis == other:
            difference = self._moved((axis, 1)) + self._moved((axis, -1)) - 2 * self._moved()
        else:
            difference = sum(a * b * self._moved((axis, a), (other, b)) for a in (1, -1) for b in (1, -1)) / 4
        return np.asarray(difference * (self.scales[axis] * self.scales[other]))

    def hessian(self) -> Array:
        if len(self.axes) == 2:
            return np.asarray(self.second(-1, -1) * self.second(-2, -2) - self.second(-1, -2) ** 2)
        rows = [np.stack([self.second(axis, other) for other in self.axes], -1) for axis in self.axes]
        return np.asarray(np.linalg.det(np.stack(rows, -1)))


DERIVATIVES: dict[str, Callable[[Jet], Array]] = {
    "dx": lambda jet: jet.first(-1),
    "dy": lambda jet: jet.first(-2),
    "dxx": lambda jet: jet.second(-1, -1),
    "dxy": lambda jet: jet.second(-1, -2),
    "dyy": lambda jet: jet.second(-2, -2),
    "gradient": lambda jet: np.sqrt(reduce(np.add, (jet.first(axis) ** 2 for axis in jet.axes))),
    "laplacian": lambda jet: reduce(np.add, (jet.second(axis, axis) for axis in jet.axes)),
    "hessian": Jet.hessian,
}


def derivative(name: str, level: Array, variances: Sequence[float]) -> Array:
    return DERIVATIVES[name](Jet(level, [math.sqrt(variance) for variance in variances]))
