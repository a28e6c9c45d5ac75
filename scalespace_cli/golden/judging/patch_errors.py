"""Envelope errors that are too slow to compute everywhere, measured on patches around a few ambiguous cells."""

from collections.abc import Callable

import numpy as np

from ...native.comparison import CELL, SOFT_SCALE, excess, luma, soften
from ...support.arrays import Array
from ...support.threads import parallel_map, spans

_BATCH_CELLS = 256  # The cells that are measured at once, few enough to stay in cache.
_LARGEST_SHIFT = 2  # The largest shift that is tried, in pixels.
# The middle of 3 x 3 cells, with one pixel around it.
_CENTRE = np.s_[..., CELL - 1 : 2 * CELL + 1, CELL - 1 : 2 * CELL + 1]


def realigned_envelope_error(actual: Array, expected: Array, chosen: Array) -> Array:
    """The envelope error of the `chosen` cells, after the small shift that best aligns their surroundings."""
    side, shifts = 3 * CELL, range(2 * _LARGEST_SHIFT + 1)

    def measure(corners: Array) -> Array:
        own = soften(luma(_patches(actual, corners, CELL + 1)))
        wider = soften(luma(_patches(expected, corners, CELL + 1 + _LARGEST_SHIFT)))
        shifted = np.stack([wider[:, down : down + side, right : right + side] for down in shifts for right in shifts])
        residuals = (shifted - own).astype(np.float32)
        best = shifted[np.einsum("mnyx,mnyx->mn", residuals, residuals).argmin(axis=0), np.arange(len(own))]
        return _largest_envelope_error(own, best)

    return _on_cells(measure, chosen)


def chroma_envelope_error(actual: Array, expected: Array, chosen: Array) -> tuple[Array, Array]:
    """The envelope error and the contrast of the `chosen` cells in chroma: the larger of B - Y and R - Y."""

    def measure(corners: Array) -> Array:
        patches = np.stack([_patches(picture, corners, CELL + 1) for picture in (actual, expected)])
        chroma = np.stack([patches[..., -1], patches[..., 0]], axis=1) - luma(patches)[:, None]
        contrast = np.ptp(chroma, axis=(-2, -1)).max(axis=(0, 1))
        return np.stack([_largest_envelope_error(*soften(chroma)).max(axis=0), contrast])

    error, contrast = _on_cells(measure, chosen)
    return error, contrast


def _on_cells(measure: Callable[[Array], Array], chosen: Array) -> Array:
    corners = np.argwhere(chosen) * CELL
    return np.concatenate(parallel_map(measure, [corners[some] for some in spans(len(corners), _BATCH_CELLS)]), axis=-1)


def _patches(picture: Array, corners: Array, margin: int) -> Array:
    offsets = np.arange(-margin, CELL + margin)
    rows, columns = (np.clip(corners[:, axis, None] + offsets, 0, picture.shape[axis] - 1) for axis in (0, 1))
    return np.asarray(picture[rows[:, :, None], columns[:, None, :]])


def _largest_envelope_error(actual: Array, expected: Array) -> Array:
    return np.asarray(np.maximum(*excess(actual[_CENTRE], expected[_CENTRE])).max(axis=(-2, -1)) / SOFT_SCALE)
