"""Known artefacts of taking a screenshot, which look like changes to the perceptual check, and the reverse.

The images are 8-bit (rows, columns, channels), and `errors` has each pixel's largest difference between them.
"""

from itertools import product

import numpy as np

from ...support.arrays import Array
from .difference import largest_channel
from .regions import bounding_box

_BORDER = 2
"""The rows and columns that a rounded clip, or a shadow that is cut off, can change."""
_SPECK = 4
"""The most pixels of a speck, which is what one pixel becomes on a screen of twice the density."""
_CARET_PROPORTIONS = 6, 40
"""The least and the most height of a caret, in its own widths."""
_WIDEST_CARET = 6
_MOST_POINTS = 1 << 13
"""A change of more pixels than this is neither specks nor a caret."""
_SAMPLE = 1 << 11
_NEARLY_ALL = 0.95


def artefacts(actual: Array, expected: Array, errors: Array, suspects: Array, noise: float, faint: float) -> Array:
    """The changed pixels that are harmless. `suspects` are those that would otherwise fail.

    Errors up to `noise` are rounding, and those up to `faint` are hard to see in a small place.
    """
    harmless = _clipped_border(errors, noise, faint)
    points = np.argwhere(suspects) if np.count_nonzero(suspects) <= _MOST_POINTS else np.empty((0, 2), np.intp)
    if len(points):
        harmless[*points[_specks(actual, expected, errors, points, noise, faint)].T] = True
        harmless[_caret(actual, expected, errors, points[~harmless[*points.T]], faint)] = True
    return harmless & (errors > 0)


def _sample(marked: Array) -> Array:
    positions = np.flatnonzero(marked)
    return np.column_stack(np.unravel_index(positions[:: len(positions) // _SAMPLE + 1], marked.shape))


def _around(values: Array, points: Array, radius: int) -> Array:
    """For each point, the values within `radius` of it along the second axis."""
    offsets = np.array(list(product(range(-radius, radius + 1), repeat=2)))
    rows, columns = (np.clip(points[:, axis, None] + offsets[:, axis], 0, values.shape[axis] - 1) for axis in (0, 1))
    return np.asarray(values[rows, columns])


def _contrast(image: Array, points: Array, radius: int) -> Array:
    return largest_channel(np.ptp(_around(image, points, radius), axis=1))


def _clipped_border(errors: Array, noise: float, faint: float) -> Array:
    """Faint changes in the outermost pixels. If they run along two opposite sides, they are a frame, and count."""
    harmless = np.zeros(errors.shape, bool)
    for marks, values in ((harmless, errors), (harmless.T, errors.T)):
        sides = np.s_[:_BORDER], np.s_[-_BORDER:]
        if not all((values[side].max(axis=0) > noise).mean() > 0.5 for side in sides):
            for side in sides:
                marks[side] |= values[side] <= faint
    return harmless


def _specks(actual: Array, expected: Array, errors: Array, points: Array, noise: float, faint: float) -> Array:
    """A few faint pixels at an edge, as where two translucent borders overlap, or do not."""
    nearby = _around(errors, points, 3)
    is_alone = (np.count_nonzero(nearby > noise, axis=1) <= _SPECK) & (nearby.max(axis=1) <= faint)
    contrast = np.minimum(_contrast(actual, points, 2), _contrast(expected, points, 2))
    return np.asarray(is_alone & (contrast >= errors[*points.T]))


def antialiasing_differs(actual: Array, expected: Array, changed: Array) -> bool:
    """Whether the changes lie on edges that both images have, and that only one of them smooths."""
    points = _sample(changed)
    on_edges = np.minimum(_contrast(actual, points, 2), _contrast(expected, points, 2)) > 0
    fewer, more = sorted(_share_of_mixtures(image, points) for image in (actual, expected))
    return bool(on_edges.mean() >= _NEARLY_ALL and more > 0.5 and fewer < more / 4)


def _share_of_mixtures(image: Array, points: Array) -> float:
    """The share of the points whose value lies well between those of their neighbours."""
    nearby = _around(image, points, 1).sum(axis=-1, dtype=np.int32)
    own, lowest, highest = nearby[:, nearby.shape[1] // 2], nearby.min(axis=1), nearby.max(axis=1)
    return float(np.mean(16 * np.minimum(own - lowest, highest - own) > highest - lowest))


def _caret(actual: Array, expected: Array, errors: Array, points: Array, faint: float) -> tuple[slice, slice]:
    """The place of a text caret, if that is the only strong change: a thin upright bar of one colour.

    The letters I and l stand on the baseline, and a tick or a rule meets another line. Nothing ends where a caret does.
    """
    strong, nowhere = points[errors[*points.T] > 1.5 * faint], np.s_[:0, :0]
    if not len(strong):
        return nowhere
    (top, left), (bottom, right) = strong.min(axis=0), strong.max(axis=0) + 1
    width, height = right - left, bottom - top
    if width > _WIDEST_CARET or not _CARET_PROPORTIONS[0] <= height / width <= _CARET_PROPORTIONS[1]:
        return nowhere
    for shown, plain in ((actual, expected), (expected, actual)):
        bar = shown[top:bottom, left:right]
        beside = np.s_[max(left - height // 2, 0) : right + height // 2]
        steps = (
            plain[max(row - 1, 0) : row + 1, columns] for row, columns in ((bottom, beside), (top, np.s_[left:right]))
        )
        if (
            (bar == bar[0]).all()
            and len(strong) > width * height / 2
            and all(np.ptp(step, axis=0).max() <= faint for step in steps)
        ):
            return np.s_[top:bottom, max(left - 1, 0) : right + 1]
    return nowhere


def is_exact_move(actual: Array, expected: Array, changed: Array, noise: float) -> bool:
    """Whether a part of the picture has moved by one whole pixel, and nothing else has changed.

    Rendering noise changes the shades of edges as it moves them, or else moves the whole page.
    """
    *_, width, height = bounding_box(changed)
    if width * height > changed.size / 4 or np.count_nonzero(changed) <= _SPECK**2:
        return False
    points = _sample(changed)

    def came_from(image: Array, other: Array) -> Array:
        """For each point and each of its neighbours, whether `image` has there what `other` has at that neighbour."""
        return largest_channel(np.abs(image[*points.T][:, None].astype(np.int16) - _around(other, points, 1))) <= noise

    return bool((came_from(actual, expected) & came_from(expected, actual)[:, ::-1]).mean(axis=0).max() >= _NEARLY_ALL)
