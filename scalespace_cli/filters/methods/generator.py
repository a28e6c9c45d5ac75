"""Explicit Euler steps of the heat equation: `n = ceil(t / step)` steps of `(delta + dt A)`, as a single kernel."""

import math
from collections.abc import Sequence

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError
from ..separable import Taps, Term
from .heat import FrequencyGrid, check_gamma, exponent, low_rank, passbands, prune_terms, radius_for


def kernel(variances: Sequence[float], tolerance: float, gamma: float = 0, step: float | None = None) -> list[Term]:
    check_gamma(gamma, len(variances))
    if len(variances) > 4:
        raise InputError("the generator's kernel grows too vast beyond four axes; use crossed")
    longest = 1 / (max(len(variances), 2) - gamma)
    step = min(1 / 3, longest) if step is None else step
    if step > longest * (1 + 1e-12):
        raise InputError(f"a step of {step:g} gives negative weights; use {longest:.6g} or less")
    # 2.1 / 0.3 is 7 steps, though in floating point it is a little more.
    steps = max(math.ceil(min(max(variances) / step, 1e30) * (1 - 1e-14)), 1)

    def symbol(eigenvalues: Sequence[Array]) -> Array:
        change = exponent(variances, gamma, eigenvalues) / float(steps)
        flips = change < -1
        with np.errstate(divide="ignore"):  # A plain power would lose digits over many steps.
            size: Array = np.exp(float(steps) * np.log1p(np.where(flips, np.minimum(-2 - change, 0), change)))
        return np.where(flips, -size, size) if steps % 2 else size

    grids = [FrequencyGrid(min(steps, radius_for(variance))) for variance in variances]
    eigenvalues = [grid.eigenvalues() for grid in grids]
    bins = passbands(symbol, eigenvalues)
    transfer = symbol(np.ix_(*(eigenvalue[band] for eigenvalue, band in zip(eigenvalues, bins, strict=True))))
    tolerance *= 0.8 * min(*filter(None, variances), 1)
    terms = [
        [grid.taps(response, band) for grid, response, band in zip(grids, responses, bins, strict=True)]
        for responses in low_rank(transfer, max(tolerance / 1000, 1e-14))
    ]
    return [tuple(map(Taps, term)) for term in prune_terms(terms, tolerance).values()]
