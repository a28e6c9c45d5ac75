"""What a method hands to the engines: a kernel as a sum of products of one-dimensional factors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array


@dataclass(frozen=True, eq=False)
class Decimation:
    """A nearly band-limited kernel in two halves, between which only every `step`-th sample is needed.

    Both halves are symmetric. The terms of one kernel share `step` and `down`.
    """

    step: int
    down: Array
    up: Array


@dataclass(frozen=True, eq=False)
class Diagonals:
    """A whole two-dimensional kernel as four symmetric passes: down, across, and along both diagonals."""

    vertical: Array
    horizontal: Array
    diagonal: Array


@dataclass(frozen=True, eq=False)
class Taps:
    """An odd number of weights, centred: an impulse gives them as written."""

    weights: Array
    shortcut: Decimation | Diagonals | None = None
    """A way to the same result that may cost less."""

    def alone(self) -> "Taps":
        """For a pass by itself, which a shortcut for the whole of a kernel of several parts does not serve."""
        own = isinstance(self.shortcut, Decimation) and self.shortcut.up is self.shortcut.down
        return self if own or self.shortcut is None else Taps(self.weights)

    @property
    def radius(self) -> int:
        return len(self.weights) // 2

    @property
    def total(self) -> float:
        return float(self.weights.sum())


@dataclass(frozen=True, eq=False)
class Recursion:
    """`centre` at 0, `Re sum(causal * pole**n)` at n > 0 and `Re sum(anticausal * pole**n)` at -n.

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


def trim_margins(table: Array, tolerance: float) -> Array:
    """A centred table of positive weights without its faint margins, scaled to sum to 1."""
    rows, columns = ((table.shape[axis] - len(trim(table.sum(axis=1 - axis), tolerance))) // 2 for axis in (0, 1))
    core = table[rows : table.shape[0] - rows, columns : table.shape[1] - columns]
    return np.asarray(core / core.sum())


def smoothing(weights: Array, tolerance: float) -> Array:
    """`weights`, trimmed to `tolerance` of their mass and scaled to sum to 1."""
    kept = trim(weights, tolerance * weights.sum())
    normalised: Array = kept / kept.sum()
    return normalised


def both_sides(half: Array) -> Array:
    """The symmetric taps whose weights at 0, 1, 2, ... are `half`."""
    return np.concatenate([half[:0:-1], half])


def stack_centred(rows: Sequence[Array]) -> Array:
    """Centred taps of several lengths as the rows of one table."""
    table = np.zeros((len(rows), max(map(len, rows))))
    for line, weights in zip(table, rows, strict=True):
        margin = (len(line) - len(weights)) // 2
        line[margin : margin + len(weights)] = weights
    return table
