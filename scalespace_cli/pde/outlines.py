"""What soft edges and transparency mean for an edit: the fringe of a mask, and writing on a transparent ground."""

from itertools import product

import numpy as np

from ..support.arrays import Array

_WIDEST_STROKE = 8  # Pixels.
_ONE_COLOUR = 0.02  # Of white.


def with_fringe(mask: Array, coverage: Array) -> Array:
    """`mask`, and the slopes that lead down from it to the lowest `coverage`.

    What is to be filled in has stained every pixel that it covers in part, and those would stain the filling.
    """
    heights = np.pad(np.nan_to_num(coverage), 1, "edge")
    slopes = np.pad(~mask, 1) & (heights > heights.min())
    if not slopes.any():
        return mask
    chosen, width = np.pad(mask, 1), heights.shape[1]
    front = np.flatnonzero(chosen)
    while len(front):
        joined = []
        for down, across in product((-1, 0, 1), repeat=2):
            near = front + down * width + across
            near = near[slopes.flat[near] & (heights.flat[near] < heights.flat[front])]
            slopes.flat[near], chosen.flat[near] = False, True
            joined.append(near)
        front = np.concatenate(joined)
    return chosen[1:-1, 1:-1]


def is_ink(colours: Array, opacity: Array, white: float) -> bool:
    """Whether a patch shows by its outline alone, as writing does: it is thin strokes, or shapes of one colour each.

    Cloning keeps only the differences within a patch, so nothing of such a one would be seen.
    """
    from scipy import ndimage

    solid = opacity > opacity.max() / 2
    if not solid.any():
        return False
    outline = sum(np.count_nonzero(np.diff(np.pad(solid, 1), axis=axis)) for axis in (0, 1))
    extent = max(np.ptp(np.flatnonzero(solid.any(axis=axis))) + 1 for axis in (0, 1))
    if 2 * solid.sum() / outline < min(_WIDEST_STROKE, extent / 6):
        return True
    shapes = ndimage.label(solid)[0][solid]
    one_pixel_of = np.zeros((shapes.max() + 1, colours.shape[2]))
    one_pixel_of[shapes] = colours[solid]
    return bool(np.abs(colours[solid] - one_pixel_of[shapes]).max() <= _ONE_COLOUR * white)
