"""Structural similarity, Gaussian-weighted (Wang, Bovik, Sheikh and Simoncelli, 2004)."""

import numpy as np

from ...filters.gaussian import Gaussian
from ...support.arrays import Array
from ...support.threads import parallel_map, spans
from ...windows.halo import Halo

_WINDOW = Gaussian.of("sampled", "reflect", truncate=3)  # Eleven taps at sigma 1.5.
_RADIUS = 5


def ssim(actual: Array, expected: Array, white: float, ignored: Array | None) -> float:
    """The mean SSIM over the channels, and over the pixels that are not ignored and whose window lies inside."""
    counted = np.ones(actual.shape[:2], bool) if ignored is None else ~ignored
    inner = np.zeros_like(counted)
    inner[_RADIUS:-_RADIUS, _RADIUS:-_RADIUS] = True
    counted = counted & inner if (counted & inner).any() else counted

    def total(rows: slice) -> float:
        around, crop = Halo([_RADIUS]).widened(rows, _RADIUS, len(counted))
        x, y = (
            np.nan_to_num(side[around].astype(np.float64), posinf=0, neginf=0) / white for side in (actual, expected)
        )
        mean_x, mean_y, cross, power = (
            _WINDOW.at(1.5**2).apply(values)[crop] for values in (x, y, x * y, x * x + y * y)
        )
        product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
        luminance = (2 * product + 0.01**2) / (squares + 0.01**2)
        structure = (2 * (cross - product) + 0.03**2) / (power - squares + 0.03**2)
        return float(np.sum(luminance * structure, where=counted[rows, :, None]))

    if np.array_equal(actual, expected):
        return 1.0
    return sum(parallel_map(total, spans(len(counted), 64))) / int(counted.sum() * actual.shape[2])
