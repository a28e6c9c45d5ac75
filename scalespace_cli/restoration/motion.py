"""Finding a straight motion blur. Its transfer function has evenly spaced zeros, which leave one deep
minimum in the cepstrum, at the motion's length and in its direction (Cannon, 1976).
"""

import math

import numpy as np
from scipy import fft

from ..arrays import Array
from ..filters.blur import blur
from ..filters.kernels import motion
from .model import fit, periodogram

_SHORTEST = 5  # Nearer the origin, the scene's own cepstrum drowns the minimum.
_SIGNIFICANT = 7  # Standard deviations; sharp and noisy pictures reach 4 to 6 by chance.
_DOMINANT = 0.35  # A defocus leaves a ring, as deep in other directions; a motion leaves under a quarter.


def find_motion(plane: Array, noise_range: tuple[float, float]) -> tuple[float, float] | None:
    """Length in pixels and angle in degrees, or None if the picture shows no straight motion blur."""
    power, shape = periodogram(plane, 512 if min(plane.shape) < 2000 else 1024)
    reach = min(shape) // 3
    if reach < 2 * _SHORTEST or not power.any():
        return None
    y, x = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    radius, direction = np.hypot(y, x), np.degrees(np.arctan2(-y, x))
    cepstrum = fft.irfft2(np.log(power + 1e-12 * power.max()), shape)[y, x]
    # A little smoothing gathers a minimum that falls between pixels.
    depth = -blur(np.where(radius < 2.5, 0, cepstrum), sigma=0.6, method="sampled")

    row, column = np.unravel_index(np.where((radius >= 4) & (radius < reach), depth, -np.inf).argmax(), depth.shape)
    deepest, near = depth[row, column], (slice(row - 1, row + 2), slice(column - 1, column + 2))
    if deepest <= _SIGNIFICANT * 1.48 * np.median(np.abs(depth[radius > reach / 2])):
        return None
    down, across = (np.average(axis[near], weights=np.maximum(depth[near] - 0.3 * deepest, 0)) for axis in (y, x))
    length, angle = math.hypot(down, across), math.degrees(math.atan2(-down, across))
    elsewhere = (np.abs(radius - length) < 1.5) & (np.abs((direction - angle + 90) % 180 - 90) > 30)
    if length < _SHORTEST or depth[elsewhere].max() > _DOMINANT * deepest:
        return None
    # Fences and block artefacts leave minima too, but then the picture is too sharp for that motion.
    moved, still = (fit(power, shape, psf, noise_range).misfit for psf in (motion(length, angle), np.ones((1, 1))))
    return (round(length, 1), (round(angle, 1) + 90) % 180 - 90) if moved < still else None
