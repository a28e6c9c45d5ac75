"""Shared by the heat-equation methods: the generator's symbol (transfer function), and its conversion to taps.

Every symbol depends on a frequency u only through `1 - cos u`, the eigenvalue of minus half the second difference. So
frequencies are passed around as these eigenvalues.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError
from ..separable import mirrored, trim

Symbol = Callable[[Sequence[Array]], Array]
"""A transfer function, given the eigenvalues of each axis as arrays that broadcast together."""

_NEGLIGIBLE = 1e-15


def exponent(variances: Sequence[float], gamma: float, eigenvalues: Sequence[Array]) -> Array:
    """`t a(u, v)`, for the generator's symbol a. If the variances differ, the diagonal term uses the smaller."""
    total: Array = -reduce(
        np.add, (variance * eigenvalue for variance, eigenvalue in zip(variances, eigenvalues, strict=True))
    )
    return (
        total + gamma * min(variances) * eigenvalues[0] * eigenvalues[1] if gamma and len(eigenvalues) == 2 else total
    )


def check_gamma(gamma: float, axes: int) -> None:
    if gamma and axes > 2:
        raise InputError(f"gamma weighs the diagonals of a plane, but a volume has {axes} axes; use gamma 0")


def radius_for(variance: float) -> int:
    """The radius beyond which a heat kernel has less than 1e-13 of its mass."""
    return int(7.5 * math.sqrt(variance)) + 12 if variance else 0


class FrequencyGrid(NamedTuple):
    """The frequencies that determine symmetric taps of a given radius."""

    radius: int

    @property
    def size(self) -> int:
        return 2 << self.radius.bit_length()

    def eigenvalues(self) -> Array:
        # Equal to 1 - cos u, without the cancellation near 0 that a large variance would magnify.
        eigenvalues: Array = 2 * np.sin(np.arange(self.size // 2 + 1) * (np.pi / self.size)) ** 2
        return eigenvalues

    def taps(self, response: Array, bins: Array | slice = slice(None)) -> Array:
        """The taps whose frequency response is `response` at `bins`, and zero elsewhere."""
        spectrum = np.zeros(self.size // 2 + 1)
        spectrum[bins] = response
        return mirrored(np.fft.irfft(spectrum)[: self.radius + 1])


def passbands(symbol: Symbol, eigenvalues: Sequence[Array]) -> list[Array]:
    """For each axis, the bins where the symbol is not negligible: a few dozen, however wide the kernel.

    These symbols are monotone in a function that is linear in each eigenvalue, so their extremes are at the corners.
    """
    bands = []
    for axis, eigenvalue in enumerate(eigenvalues):
        peak = np.zeros_like(eigenvalue)
        for corner in product(np.array([[0.0], [2.0]]), repeat=len(eigenvalues) - 1):
            peak = np.maximum(peak, np.abs(symbol([*corner[:axis], eigenvalue, *corner[axis:]])))
        bands.append(np.flatnonzero(peak > _NEGLIGIBLE))
    return bands


def low_rank(tensor: Array, negligible: float = 10 * _NEGLIGIBLE) -> list[list[Array]]:
    """`tensor` as a sum of outer products, largest first; every vector but the last has length 1."""
    if tensor.ndim == 1:
        return [[tensor]]
    left, sizes, right = np.linalg.svd(tensor.reshape(len(tensor), -1), full_matrices=False)
    return [
        [left[:, k], *rest]
        for k in np.flatnonzero(sizes > negligible)
        for rest in low_rank(sizes[k] * right[k].reshape(tensor.shape[1:]), negligible)
    ]


def prune_terms(terms: Sequence[Sequence[Array]], tolerance: float) -> dict[int, list[Array]]:
    """The significant terms, keyed by index, each trimmed as far as `tolerance` allows, and normalised to sum to 1."""
    norms = np.array([[np.abs(weights).sum() for weights in term] for term in terms])
    sizes = norms.prod(axis=1)
    order = np.argsort(sizes)
    kept = np.sort(order[np.cumsum(sizes[order]) > 2 * tolerance]).tolist()
    # Only the first term loses mass when trimmed: the tails of the others cancel, and so count half.
    allowance = {k: tolerance / sizes[k] / (1 if k == 0 else len(kept) - 1) for k in kept}
    short = {
        k: [trim(weights, allowance[k] * norm) for weights, norm in zip(terms[k], norms[k], strict=True)] for k in kept
    }
    mass = sum(math.prod(weights.sum() for weights in term) for term in short.values())
    for term in short.values():
        term[0] = term[0] / mass
    return short
