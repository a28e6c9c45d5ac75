"""Soft edges and transparency in Poisson editing: the antialiased fringe of a mask, and line art in a patch."""

from itertools import product

import numpy as np

from ..support.arrays import Array

_WIDEST_STROKE = 8  # Pixels.
_COLOUR_TOLERANCE = 0.02  # As a fraction of white.


def with_fringe(mask: Array, coverage: Array) -> Array:
    """`mask`, grown along every path on which `coverage` decreases, until it reaches its minimum.

    The object to remove also tints the pixels that it partly covers. As boundary values, they would tint the fill.
    """
    heights = np.pad(np.nan_to_num(coverage), 1, "edge")
    partial = np.pad(~mask, 1) & (heights > heights.min())
    if not partial.any():
        return mask
    chosen, width = np.pad(mask, 1), heights.shape[1]
    front = np.flatnonzero(chosen)
    while len(front):
        joined = []
        for down, across in product((-1, 0, 1), repeat=2):
            near = front + down * width + across
            near = near[partial.flat[near] & (heights.flat[near] < heights.flat[front])]
            partial.flat[near], chosen.flat[near] = False, True
            joined.append(near)
        front = np.concatenate(joined)
    return chosen[1:-1, 1:-1]


def is_line_art(colours: Array, opacity: Array, white: float) -> bool:
    """Whether a patch is defined only by its outline, as text is: thin strokes, or shapes of one colour each.

    Cloning keeps only the gradients inside a patch, so such a patch would vanish.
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
    return bool(np.abs(colours[solid] - one_pixel_of[shapes]).max() <= _COLOUR_TOLERANCE * white)
