"""The discrete Gaussian of any covariance.

Selling's reduction writes a covariance as a sum of variances along three directions of the pixel grid (see Fehrenbach
and Mirebeau, "Sparse non-negative stencils for anisotropic diffusion", 2014). The Poisson kernels along those, one
after another, have no negative weight and exactly that covariance. Unturned, they are the default method's kernel.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .separable import trim_margins

_LARGEST_SIGMA = 500  # The kernel is a table, of about 150 sigma squared weights.


def covariance(variances: Sequence[float], angle: float) -> Array:
    """In (y, x), of the variances along y and x once these are turned anticlockwise. Rows run downwards."""
    cosine, sine = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    turned = np.array([[cosine, -sine], [sine, cosine]])
    return np.asarray(turned @ np.diag(variances) @ turned.T)


def slanted_kernel(spread: Array, tolerance: float) -> Array:
    """The centred table of weights whose covariance is `spread`, less margins that weigh `tolerance`."""
    if spread.max() > _LARGEST_SIGMA**2:
        raise InputError(f"a turned blur can have a sigma of up to {_LARGEST_SIGMA} pixels; reduce the image first")
    lines = _along_the_grid(spread)
    longest = np.abs([direction for _, direction in lines] or [(0, 0)]).max(axis=0)
    radii = [int(7.5 * math.sqrt(spread[axis, axis]) + 12 * longest[axis]) for axis in (0, 1)]
    shape = [2 * radius + 1 for radius in radii]
    down, across = np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])
    exponent = np.zeros((len(down), len(across)))
    for variance, (rows, columns) in lines:
        exponent -= 2 * variance * np.sin(np.pi * (rows * down + columns * across)) ** 2
    weights = np.fft.fftshift(np.fft.irfft2(np.exp(exponent), shape, axes=(0, 1)))
    return trim_margins(np.maximum(weights, 0), tolerance)


def _along_the_grid(spread: Array) -> list[tuple[float, tuple[int, int]]]:
    """Variances, each with its direction as a step in rows and columns, whose covariances add up to `spread`."""
    negligible = 1e-13 * spread.trace()
    # A longer step would draw separate dots rather than a line. A sigma of half a pixel or more never needs one.
    longest = 2 * math.sqrt(spread.trace()) + 2
    base = np.array([[1, 0], [0, 1], [-1, -1]])
    while np.abs(base).max() <= longest:
        products = {(i, j): float(base[i] @ spread @ base[j]) for i, j in combinations(range(3), 2)}
        i, j = max(products, key=products.__getitem__)
        if products[i, j] <= negligible:
            opposite = {pair: base[3 - sum(pair)].tolist() for pair in products}
            return [
                (-product, (-opposite[pair][1], opposite[pair][0]))
                for pair, product in products.items()
                if product < -negligible
            ]
        base = np.array([-base[i], base[j], base[i] - base[j]])
    raise InputError(
        "no Gaussian so thin fits the pixel grid at that angle; give it a sigma of 0.5 pixels or more across, "
        "or draw a line by convolving with motion:LENGTH,ANGLE"
    )
