"""The exact solution `exp(tA)` of the discrete heat equation.

For gamma 0 it is Lindeberg's discrete Gaussian `exp(-t) I_n(t)` along each axis, here called the Poisson kernel. Its
variance is exactly t, it forms a semigroup, and it obeys the maximum principle. Cunha, Teixeira and Velho call the
method crossed convolution.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...support.arrays import Array
from ..separable import Decimation, Diagonals, Taps, Term, trim, trim_and_normalise
from .heat import FrequencyGrid, check_gamma, exponent, low_rank, passbands, prune_terms, radius_for

_MAX_DECIMATED_VARIANCE = 1e8  # Wider kernels are folded onto the image instead.


def kernel(variances: Sequence[float], tolerance: float, gamma: float = 0) -> list[Term]:
    check_gamma(gamma, len(variances))
    if gamma and len(variances) == 2 and min(variances) > 0:
        return _with_diagonals(variances, tolerance, gamma)
    factors = {variance: _along_axis(variance, tolerance) for variance in set(variances)}
    return [tuple(factors[variance] for variance in variances)]


def poisson_kernel(variance: float, tolerance: float) -> Array:
    grid = FrequencyGrid(radius_for(variance))
    weights = np.maximum(grid.taps(np.exp(-variance * grid.eigenvalues())), 0)
    return trim_and_normalise(weights, tolerance * min(variance, 1))  # A small variance comes entirely from the tails.


def _along_axis(variance: float, tolerance: float) -> Taps:
    step = _step(variance, tolerance)
    if step < 2:
        return Taps(poisson_kernel(variance, tolerance))
    half = poisson_kernel(variance / 2, tolerance * 3 / 4)
    return Taps(poisson_kernel(variance, tolerance), Decimation(step, half, half))


def _step(variance: float, tolerance: float) -> int:
    """The largest decimation factor whose aliasing, `exp(-t (1 - cos(pi / step)))`, is within the tolerance."""
    needed = -math.log(tolerance)
    if not needed <= variance <= _MAX_DECIMATED_VARIANCE:
        return 1
    return int(math.pi / math.acos(1 - needed / variance))


def _with_diagonals(variances: Sequence[float], tolerance: float, gamma: float) -> list[Term]:
    """The kernel is not separable, but it is a sum of two to five separable terms, to the tolerance."""
    allowed, tolerance = tolerance, 0.6 * tolerance * min(*variances, 1)  # More truncations share the error budget.
    rows, columns = (FrequencyGrid(radius_for(variance)) for variance in variances)
    eigenvalues = rows.eigenvalues(), columns.eigenvalues()
    row_bins, column_bins = passbands(lambda eigenvalues: np.exp(exponent(variances, gamma, eigenvalues)), eigenvalues)
    vertical, horizontal = eigenvalues[0][row_bins], eigenvalues[1][column_bins]
    logarithm = exponent(variances, gamma, (vertical, horizontal[:, None]))
    responses = low_rank(np.exp(logarithm))
    terms = prune_terms(
        [(columns.taps(across, column_bins), rows.taps(down, row_bins)) for across, down in responses], tolerance
    )

    # Near gamma 1 a checkerboard survives the blur, and decimation would alias it.
    step = _step(variances[0], tolerance) if gamma <= 1 / 2 or vertical.max() < 1 else 1
    if step < 2:
        shared = gamma * min(variances)
        passes = (variances[0] - shared, variances[1] - shared, shared / 2)
        diagonals = Diagonals(*(poisson_kernel(variance, allowed / 2) for variance in passes))
        return [(Taps(down, diagonals), Taps(across)) for across, down in terms.values()]

    half = poisson_kernel(variances[0] / 2, tolerance)
    # The kernel that remains after the first half has a wider passband than the full kernel.
    wide = np.flatnonzero(variances[0] / 2 * eigenvalues[0] < 36)
    remainder = np.exp(
        exponent(variances, gamma, (eigenvalues[0][wide], horizontal[:, None]))
        + variances[0] / 2 * eigenvalues[0][wide]
    )
    result: list[Term] = []
    for k, (across, down) in terms.items():
        up = trim(rows.taps(responses[k][0] @ remainder, wide), tolerance / np.abs(across).sum())
        result.append((Taps(down, Decimation(step, half, up)), Taps(across)))
    return result
