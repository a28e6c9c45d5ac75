"""Structural similarity, Gaussian-weighted (Wang, Bovik, Sheikh and Simoncelli, 2004)."""

import numpy as np

from ..arrays import Array
from ..filters.blur import Smoother

_WINDOW = Smoother.of("sampled", "reflect", truncate=3)  # Eleven taps at sigma 1.5.
_RADIUS = 5


def ssim(actual: Array, expected: Array, white: float, ignored: Array | None) -> float:
    """The mean over channels, and over the pixels that are counted and have a whole window."""
    counted = np.ones(actual.shape[:2], bool) if ignored is None else ~ignored
    inner = np.zeros_like(counted)
    inner[_RADIUS:-_RADIUS, _RADIUS:-_RADIUS] = True
    counted = counted & inner if (counted & inner).any() else counted

    def local(values: Array) -> Array:
        return _WINDOW.apply(values[..., None], [1.5**2])[..., 0][counted]

    means = []
    for channel in range(actual.shape[2]):
        x, y = (
            np.nan_to_num(side[..., channel].astype(np.float64), posinf=0, neginf=0) / white
            for side in (actual, expected)
        )
        mean_x, mean_y = local(x), local(y)
        product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
        luminance = (2 * product + 0.01**2) / (squares + 0.01**2)
        structure = (2 * (local(x * y) - product) + 0.03**2) / (local(x * x + y * y) - squares + 0.03**2)
        means.append(np.mean(luminance * structure))
    return 1.0 if np.array_equal(actual, expected) else float(np.mean(means))
