"""The form in which methods pass kernels to the engines: a sum of separable terms, with one factor per axis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Decimation:
    """A nearly band-limited kernel as two filters: `down` before keeping every `step`-th sample, `up` to interpolate.

    Both are symmetric. The terms of one kernel share `step` and `down`.
    """

    step: int
    down: Array
    up: Array


@dataclass(frozen=True, eq=False, repr=False)
class Diagonals:
    """A complete 2-D kernel as four symmetric passes: vertical, horizontal, and along both diagonals."""

    vertical: Array
    horizontal: Array
    diagonal: Array


@dataclass(frozen=True, eq=False, repr=False)
class Taps:
    """An FIR filter: an odd number of centred weights, in the order of its impulse response."""

    weights: Array
    shortcut: Decimation | Diagonals | None = None
    """An equivalent factorisation that may be cheaper to apply."""

    def alone(self) -> "Taps":
        """These taps as a standalone pass. A shortcut that stands for a larger, multi-term kernel is dropped."""
        own = isinstance(self.shortcut, Decimation) and self.shortcut.up is self.shortcut.down
        return self if own or self.shortcut is None else Taps(self.weights)

    @property
    def radius(self) -> int:
        return len(self.weights) // 2

    @property
    def total(self) -> float:
        return float(self.weights.sum())


@dataclass(frozen=True, eq=False, repr=False)
class Recursion:
    """An IIR filter: `centre` at 0, `Re sum(causal * pole**n)` at n > 0, and `Re sum(anticausal * pole**n)` at -n.

    Each pole is given by its logarithm, its `rate`, which keeps `1 - pole` accurate near 1.
    """

    rates: Array
    causal: Array
    anticausal: Array
    centre: float

    @property
    def total(self) -> float:
        tails = (self.causal + self.anticausal) * np.exp(self.rates) / -np.expm1(self.rates)
        return self.centre + float(tails.real.sum())

    def reach(self, tolerance: float) -> int:
        """The distance beyond which the kernel holds less than `tolerance` of its mass."""
        # The 5 allows for gains above 1 and for the linear factor of a double pole.
        return int((5 - np.log(tolerance)) / -self.rates.real.max()) + 1


Factor = Taps | Recursion
Term = tuple[Factor, ...]
"""One factor for each spatial axis."""

IDENTITY = Taps(np.ones(1))


def trim(weights: Array, tolerance: float) -> Array:
    """Centred `weights` without the tails that together weigh less than `tolerance`."""
    size = np.abs(weights)
    outside = np.cumsum((size + size[::-1])[: len(weights) // 2])
    cut = int(np.searchsorted(outside, tolerance, side="right"))
    return weights[cut : len(weights) - cut]


def trim_margins(kernel: Array, tolerance: float) -> Array:
    """A centred, non-negative 2-D kernel without its negligible margins, normalised to sum to 1."""
    rows, columns = ((kernel.shape[axis] - len(trim(kernel.sum(axis=1 - axis), tolerance))) // 2 for axis in (0, 1))
    core = kernel[rows : kernel.shape[0] - rows, columns : kernel.shape[1] - columns]
    return np.asarray(core / core.sum())


def trim_and_normalise(weights: Array, tolerance: float) -> Array:
    """`weights`, trimmed to `tolerance` of their mass and scaled to sum to 1."""
    kept = trim(weights, tolerance * weights.sum())
    normalised: Array = kept / kept.sum()
    return normalised


def mirrored(half: Array) -> Array:
    """The symmetric taps whose weights at 0, 1, 2, ... are `half`."""
    return np.concatenate([half[:0:-1], half])


def stack_centred(rows: Sequence[Array]) -> Array:
    """Centred taps of different lengths, zero-padded to form the rows of one array."""
    stacked = np.zeros((len(rows), max(map(len, rows))))
    for line, weights in zip(stacked, rows, strict=True):
        margin = (len(line) - len(weights)) // 2
        line[margin : margin + len(weights)] = weights
    return stacked
