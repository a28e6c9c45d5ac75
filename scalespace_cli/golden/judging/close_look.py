"""Measures that cost too much for a whole picture, taken on the few cells that are in doubt."""

from collections.abc import Callable

import numpy as np

from ...native.comparison import CELL, SOFT_SCALE, excess, luma, soften
from ...support.arrays import Array
from ...support.threads import parallel_map, spans

_AT_ONCE = 256  # Cells, to stay in cache.
_REACH = 2  # Pixels.
_CENTRE = np.s_[..., CELL - 1 : 2 * CELL + 1, CELL - 1 : 2 * CELL + 1]  # Of 3 x 3 cells: the middle one, and its rim.


def realigned_excess(actual: Array, expected: Array, chosen: Array) -> Array:
    """The excess of the `chosen` cells, after the small move that best fits their surroundings."""
    side, moves = 3 * CELL, range(2 * _REACH + 1)

    def measure(corners: Array) -> Array:
        own = soften(luma(_patches(actual, corners, CELL + 1)))
        wider = soften(luma(_patches(expected, corners, CELL + 1 + _REACH)))
        moved = np.stack([wider[:, down : down + side, right : right + side] for down in moves for right in moves])
        misfits = (moved - own).astype(np.float32)
        best = moved[np.einsum("mnyx,mnyx->mn", misfits, misfits).argmin(axis=0), np.arange(len(own))]
        return _largest_excess(own, best)

    return _on_cells(measure, chosen)


def chroma_excess(actual: Array, expected: Array, chosen: Array) -> tuple[Array, Array]:
    """The excess and the contrast of the `chosen` cells in blue and red less luma; of the two, the larger."""

    def measure(corners: Array) -> Array:
        patches = np.stack([_patches(picture, corners, CELL + 1) for picture in (actual, expected)])
        chroma = np.stack([patches[..., -1], patches[..., 0]], axis=1) - luma(patches)[:, None]
        contrast = np.ptp(chroma, axis=(-2, -1)).max(axis=(0, 1))
        return np.stack([_largest_excess(*soften(chroma)).max(axis=0), contrast])

    beyond, contrast = _on_cells(measure, chosen)
    return beyond, contrast


def _on_cells(measure: Callable[[Array], Array], chosen: Array) -> Array:
    corners = np.argwhere(chosen) * CELL
    return np.concatenate(parallel_map(measure, [corners[some] for some in spans(len(corners), _AT_ONCE)]), axis=-1)


def _patches(picture: Array, corners: Array, margin: int) -> Array:
    offsets = np.arange(-margin, CELL + margin)
    rows, columns = (np.clip(corners[:, axis, None] + offsets, 0, picture.shape[axis] - 1) for axis in (0, 1))
    return np.asarray(picture[rows[:, :, None], columns[:, None, :]])


def _largest_excess(actual: Array, expected: Array) -> Array:
    return np.asarray(np.maximum(*excess(actual[_CENTRE], expected[_CENTRE])).max(axis=(-2, -1)) / SOFT_SCALE)
