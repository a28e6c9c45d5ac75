"""What the heat-equation methods share: the generator's symbol, and the way from a symbol to separable taps.

Frequencies appear as `1 - cos u`, called a wave here, since every symbol is a function of that.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError
from ..separable import both_sides, trim

Symbol = Callable[[Sequence[Array]], Array]
"""A transfer function of one wave for each axis; the waves broadcast against each other."""

_NOTHING = 1e-15


def exponent(variances: Sequence[float], gamma: float, waves: Sequence[Array]) -> Array:
    """`t a(u, v)`. Where the axes differ, the diagonals take their share of the smaller variance."""
    total: Array = -reduce(np.add, (variance * wave for variance, wave in zip(variances, waves, strict=True)))
    return total + gamma * min(variances) * waves[0] * waves[1] if gamma and len(waves) == 2 else total


def check_gamma(gamma: float, axes: int) -> None:
    if gamma and axes > 2:
        raise InputError(f"gamma weighs the diagonals of a plane, but a volume has {axes} axes; use gamma 0")


def radius_for(variance: float) -> int:
    """Beyond this a heat kernel holds less than 1e-13 of its mass."""
    return int(7.5 * math.sqrt(variance)) + 12 if variance else 0


@dataclass(frozen=True)
class Grid:
    """The frequencies that determine symmetric taps of a given radius."""

    radius: int

    @property
    def size(self) -> int:
        return 2 << self.radius.bit_length()

    def waves(self) -> Array:
        # Not 1 - cos: near 0 that cancels, and a large variance multiplies what is lost.
        waves: Array = 2 * np.sin(np.arange(self.size // 2 + 1) * (np.pi / self.size)) ** 2
        return waves

    def taps(self, response: Array, bins: Array | slice = slice(None)) -> Array:
        """The taps with this response at `bins`, and none elsewhere."""
        spectrum = np.zeros(self.size // 2 + 1)
        spectrum[bins] = response
        return both_sides(np.fft.irfft(spectrum)[: self.radius + 1])


def passbands(symbol: Symbol, waves: Sequence[Array]) -> list[Array]:
    """For each axis, the bins where the symbol is not nothing: a few dozen, however wide the kernel.

    The symbols here are monotone in a function that is linear in each wave, so the corners bound them.
    """
    bands = []
    for axis, wave in enumerate(waves):
        peak = np.zeros_like(wave)
        for corner in product(np.array([[0.0], [2.0]]), repeat=len(waves) - 1):
            peak = np.maximum(peak, np.abs(symbol([*corner[:axis], wave, *corner[axis:]])))
        bands.append(np.flatnonzero(peak > _NOTHING))
    return bands


def low_rank(table: Array, negligible: float = 10 * _NOTHING) -> list[list[Array]]:
    """`table` as a sum of outer products, largest first; every vector but the last has length 1."""
    if table.ndim == 1:
        return [[table]]
    left, sizes, right = np.linalg.svd(table.reshape(len(table), -1), full_matrices=False)
    return [
        [left[:, k], *rest]
        for k in np.flatnonzero(sizes > negligible)
        for rest in low_rank(sizes[k] * right[k].reshape(table.shape[1:]), negligible)
    ]


def economise(terms: Sequence[Sequence[Array]], tolerance: float) -> dict[int, list[Array]]:
    """The terms that matter, by position, each as short as `tolerance` allows, together summing to 1."""
    norms = np.array([[np.abs(weights).sum() for weights in term] for term in terms])
    sizes = norms.prod(axis=1)
    order = np.argsort(sizes)
    kept = np.sort(order[np.cumsum(sizes[order]) > 2 * tolerance]).tolist()
    # Only the first term has mass to lose: the tails of the others cancel, and count half.
    allowance = {k: tolerance / sizes[k] / (1 if k == 0 else len(kept) - 1) for k in kept}
    short = {
        k: [trim(weights, allowance[k] * norm) for weights, norm in zip(terms[k], norms[k], strict=True)] for k in kept
    }
    mass = sum(math.prod(weights.sum() for weights in term) for term in short.values())
    for term in short.values():
        term[0] = term[0] / mass
    return short
