"""Estimating a parametric blur: linear motion, defocus or a Gaussian.

The first two have evenly spaced zeros in their transfer functions. These leave a deep minimum in the cepstrum: at a
motion's length and in its direction, or on a ring of a disc's diameter (Cannon, 1976).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft, ndimage

from ...filters.blur import blur
from ...support.arrays import Array
from ..periodogram import Periodogram
from .latent_image import around_origin

_SHORTEST = 5  # Nearer the origin, the scene's own cepstrum masks the minimum.
_SIGNIFICANT = 7  # In standard deviations; sharp and noisy images reach 4 to 6 by chance.
_MAX_RING_DEPTH = 0.35  # Depth in other directions, relative to the minimum: near 1 for defocus, under 0.25 for motion.


class Cepstrum:
    def __init__(self, spectrum: Periodogram, noise: float) -> None:
        """`noise` sets a floor on the power, because below it a JPEG shows only its block pattern."""
        self.reach = min(spectrum.shape) // 3
        self.y, self.x = np.mgrid[-self.reach : self.reach + 1, -self.reach : self.reach + 1]
        self.radius = np.hypot(self.y, self.x)
        logarithm = np.log(spectrum.power + noise**2 + 1e-12 * spectrum.power.max())
        values = around_origin(fft.irfft2(logarithm, spectrum.shape), self.radius.shape)
        # Slight smoothing concentrates a minimum that falls between pixels.
        self.depth = -blur(np.where(self.radius < 2.5, 0, values), sigma=0.6, method="sampled")

    def motion(self) -> str | None:
        """The notation of the motion blur, or None unless one minimum is significant and confined to one direction."""
        y, x, radius, depth = self.y, self.x, self.radius, self.depth
        searched = np.where((radius >= 4) & (radius < self.reach), depth, -np.inf)
        row, column = np.unravel_index(searched.argmax(), depth.shape)
        deepest, near = depth[row, column], (slice(row - 1, row + 2), slice(column - 1, column + 2))
        if deepest <= _SIGNIFICANT * 1.48 * np.median(np.abs(depth[radius > self.reach / 2])):
            return None
        weights = np.maximum(depth[near] - 0.3 * deepest, 0)
        down, across = (np.average(axis[near], weights=weights) for axis in (y, x))
        length, angle = math.hypot(down, across), math.degrees(math.atan2(-down, across))
        deviation = (np.degrees(np.arctan2(-y, x)) - angle + 90) % 180 - 90
        elsewhere = (np.abs(radius - length) < 1.5) & (np.abs(deviation) > 30)
        if length < _SHORTEST or depth[elsewhere].max() > _MAX_RING_DEPTH * deepest:
            return None
        return f"motion:{round(length, 1):g},{round((angle + 90) % 180 - 90, 1) + 0:g}"

    def disc_radius(self) -> float:
        """Half the radius of the deepest ring, whether or not that ring is significant."""
        rings = np.arange(8, 2 * self.reach)
        depths = ndimage.mean(self.depth, np.rint(2 * self.radius).astype(int), rings)
        return float(rings[np.argmax(depths * rings)] / 4)


def principal_sigmas(kernel: Array) -> tuple[float, float]:
    """The kernel's standard deviations along its major and minor axes."""
    coordinates = np.indices(kernel.shape).reshape(2, -1)
    variances = np.linalg.eigvalsh(np.cov(coordinates, aweights=kernel.ravel(), ddof=0))
    across, along = np.sqrt(np.maximum(variances, 0))
    return along, across


def best_near(guess: float, misfit: Callable[[float], float]) -> float:
    """The size within about 20% of `guess` that minimises `misfit`, to about 1%."""
    for steps in ((-0.18, -0.12, -0.06, 0, 0.06, 0.12, 0.18), (-0.03, 0, 0.03), (-0.012, 0, 0.012)):
        guess = min((round(guess * (1 + step), 2) for step in steps), key=misfit)
    return guess
