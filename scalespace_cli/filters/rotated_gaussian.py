"""The discrete Gaussian of any covariance.

Selling's reduction writes a covariance as a sum of variances along three directions of the pixel grid (see Fehrenbach
and Mirebeau, "Sparse non-negative stencils for anisotropic diffusion", 2014). The Poisson kernels along those, one
after another, have no negative weight and exactly that covariance. At angle 0 they give the default kernel.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .separable import trim_margins

_LARGEST_SIGMA = 500  # The kernel is dense, with about 150 sigma^2 weights.


def covariance(variances: Sequence[float], angle: float) -> Array:
    """The (y, x) covariance matrix of these variances, rotated anticlockwise by `angle` degrees. Rows run downwards."""
    cosine, sine = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    rotation = np.array([[cosine, -sine], [sine, cosine]])
    return np.asarray(rotation @ np.diag(variances) @ rotation.T)


def rotated_kernel(matrix: Array, tolerance: float) -> Array:
    """The centred dense kernel with the covariance `matrix`, without margins that weigh less than `tolerance`."""
    if matrix.max() > _LARGEST_SIGMA**2:
        raise InputError(f"a rotated blur can have a sigma of up to {_LARGEST_SIGMA} pixels; reduce the image first")
    components = _selling_decomposition(matrix)
    longest = np.abs([direction for _, direction in components] or [(0, 0)]).max(axis=0)
    radii = [int(7.5 * math.sqrt(matrix[axis, axis]) + 12 * longest[axis]) for axis in (0, 1)]
    shape = [2 * radius + 1 for radius in radii]
    down, across = np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])
    exponent = np.zeros((len(down), len(across)))
    for variance, (rows, columns) in components:
        exponent -= 2 * variance * np.sin(np.pi * (rows * down + columns * across)) ** 2
    weights = np.fft.fftshift(np.fft.irfft2(np.exp(exponent), shape, axes=(0, 1)))
    return trim_margins(np.maximum(weights, 0), tolerance)


def _selling_decomposition(matrix: Array) -> list[tuple[float, tuple[int, int]]]:
    """Variances, each with its direction as a step in rows and columns, whose covariances add up to `matrix`."""
    negligible = 1e-13 * matrix.trace()
    # A longer step would give separate dots, not a line. No sigma of half a pixel or more needs one.
    longest = 2 * math.sqrt(matrix.trace()) + 2
    superbase = np.array([[1, 0], [0, 1], [-1, -1]])
    while np.abs(superbase).max() <= longest:
        products = {(i, j): float(superbase[i] @ matrix @ superbase[j]) for i, j in combinations(range(3), 2)}
        i, j = max(products, key=products.__getitem__)
        if products[i, j] <= negligible:
            opposite = {pair: superbase[3 - sum(pair)].tolist() for pair in products}
            return [
                (-product, (-opposite[pair][1], opposite[pair][0]))
                for pair, product in products.items()
                if product < -negligible
            ]
        superbase = np.array([-superbase[i], superbase[j], superbase[i] - superbase[j]])
    raise InputError(
        "no Gaussian so thin fits the pixel grid at that angle; give it a sigma of 0.5 pixels or more across, "
        "or draw a line by convolving with motion:LENGTH,ANGLE"
    )
