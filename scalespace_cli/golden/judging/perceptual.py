"""The perceptual check, which tells visible changes from rendering noise.

Rendering noise moves edges by up to a pixel, or changes them by a small fraction of their contrast, all over the image.
A real change adds or removes a shape, or recolours an area. `cell_statistics.py` measures these things, and this module
applies thresholds to them, which were tuned on the pairs of benchmarks/perceptual.py.
"""

import math
from collections.abc import Callable

import numpy as np

from ...native.comparison import CELL
from ...support.arrays import Array
from ...support.threads import parallel_map
from .artefacts import antialiasing_differs, artefacts, is_exact_move
from .cell_statistics import CellStatistics, measure
from .difference import RasterPair
from .display_conversion import eight_bit_views
from .morphology import label, maximum_filter, minimum_filter
from .patch_errors import chroma_envelope_error, realigned_envelope_error
from .pixel_errors import PixelErrors, eight_bit_errors

# Limits on the envelope error, as a fraction of the local contrast.
_NOISELESS_LIMIT = 0.04  # In an image without rendering noise.
_NOISY_LIMIT = 0.155  # The most that noise can raise that limit to.
_GLYPH_SHIFT_LIMIT = 0.5  # For a glyph that kept its shape, in text whose spacing changed.
_REALIGNED_LIMIT = 0.2  # For such a glyph after it is realigned.
_LINE_LIMIT = 0.26  # Along a straight line, which is visible even at low contrast.
_CHROMA_LIMIT = 0.35  # In chroma, which JPEG and LCD text distort more than luma.
_LUMA_SHIFT_LIMIT, _CHROMA_SHIFT_LIMIT = 1.7, 1.3  # On the mean change of an area, in multiples of the local noise.

# In 8-bit levels.
_CONTRAST_FLOOR = 32  # Added to every contrast, so that tiny errors in flat areas do not count.
_ROUNDING = 2  # Images that differ by no more than this pass at once.
_EDGE_CONTRAST = 36  # The contrast within a cell above which it holds an edge.
_FAINT = 64  # The error up to which a speck, or a sliver at the border, may be an artefact.
_AMBIGUOUS_CHROMA_SHIFT, _AMBIGUOUS_CHROMA_DEVIATION = 3, 8

_GLYPH_CELLS = 16  # More cells than a single glyph covers.
_STRIP_ROWS = 64
_SIDES: tuple[Callable[[Array], Array], ...] = (
    lambda values: values,
    lambda values: values[::-1],
    lambda values: values.swapaxes(0, 1),
    lambda values: values.swapaxes(0, 1)[::-1],
)
"""Views of an array that have each of its four sides at the top."""
_GEOMETRIC_NOISE = 0.02  # Rounding and JPEG stay below this noise level; above it, edges have moved.


def visible_changes(pair: RasterPair, ignored: Array | None, errors: PixelErrors, sensitivity: float) -> Array:
    """An (H, W) mask that is true around each change that is more than rendering noise."""
    visible = np.zeros(pair.shape[:2], bool)
    rounding = _ROUNDING / sensitivity if pair.expected.pixels.dtype == np.uint8 else 0
    if errors.largest <= rounding:
        return visible
    changed_rows = errors.values.max(axis=1) > 0
    for actual, expected in eight_bit_views(pair, ignored):
        visible |= _judge_view(actual, expected, changed_rows, sensitivity)
    if errors.largest == math.inf:  # A pixel that is NaN in only one image always counts.
        visible |= np.isinf(errors.values)
    return visible


def _judge_view(actual: Array, expected: Array, changed_rows: Array, sensitivity: float) -> Array:
    errors, noise, faint = eight_bit_errors(actual, expected), _ROUNDING / sensitivity, _FAINT / sensitivity
    visible = _against_noise(actual, expected, errors, changed_rows, sensitivity)
    if not visible.any():
        changed = errors > noise
        has_moved = (
            sensitivity >= 1 and errors.max() > _EDGE_CONTRAST and is_exact_move(actual, expected, changed, noise)
        )
        return changed if has_moved else visible
    harmless = artefacts(actual, expected, errors, visible & (errors > noise), noise, faint)
    # Without anti-aliasing each pixel's coverage is rounded, so a line of half a pixel may vanish.
    is_aliased = errors.max() > noise and antialiasing_differs(actual, expected, errors > noise)
    if not is_aliased and not (harmless & visible).any():
        return visible
    actual, sensitivity = actual.copy(), sensitivity / 2 if is_aliased else sensitivity
    actual[harmless], errors[harmless] = expected[harmless], 0
    return visible & _against_noise(actual, expected, errors, changed_rows, sensitivity)


def _against_noise(actual: Array, expected: Array, errors: Array, changed_rows: Array, sensitivity: float) -> Array:
    visible = np.zeros(errors.shape, bool)
    border_changed = max(errors[:2].max(), errors[-2:].max(), errors[:, :2].max(), errors[:, -2:].max())
    if border_changed <= _ROUNDING / sensitivity or min(errors.shape) <= 2:
        _mark(visible, _real_changes(actual, expected, measure(actual, expected, changed_rows), sensitivity))
        return visible
    # Content that shifts brings new pixels in at the border, so the interior is judged without the outermost ones.
    interior = np.s_[1:-1, 1:-1]
    cells = measure(actual[interior], expected[interior], changed_rows[1:-1])
    changes, edges_moved = _real_changes(actual[interior], expected[interior], cells, sensitivity), _edges_moved(cells)
    for side in _SIDES:
        # Both strips start with the same row from further in, since repeating the outermost would amplify its noise.
        outside = side(expected)[:CELL][-1:]
        strips = [
            np.ascontiguousarray(np.concatenate([outside, side(picture)[:_STRIP_ROWS]]))
            for picture in (actual, expected)
        ]
        own = measure(strips[0], strips[1], np.ones(len(strips[0]), bool))
        # What seems new in the second row may only have come from the first.
        confirmed = maximum_filter(_real_changes(strips[0], strips[1], own, sensitivity), 1, 1)[0]
        side(changes)[0] &= confirmed[: side(changes).shape[1]]
        if not edges_moved:  # At a lower sensitivity, since nothing shows what lies beyond the border.
            _mark(side(visible)[:CELL], _real_changes(strips[0], strips[1], own, sensitivity / 3)[:1])
    _mark(visible[interior], changes)
    for side in _SIDES:  # Extend changes that touch the border into it.
        side(visible)[0] |= side(visible)[1]
    return visible


def _mark(pixels: Array, cells: Array) -> None:
    """Mark the pixels of these cells and of their neighbours, since a cell's statistics reach a little beyond it."""
    if cells.any():
        pixels |= maximum_filter(cells, 1, 1).repeat(CELL, 1).repeat(CELL, 0)[: len(pixels), : pixels.shape[1]]


def _edges_moved(cells: CellStatistics) -> bool:
    moved = (cells.cell_contrast > _EDGE_CONTRAST) & (cells.luma_error > cells.cell_contrast / 5)
    return int(np.count_nonzero(moved)) > _GLYPH_CELLS


def _real_changes(actual: Array, expected: Array, cells: CellStatistics, sensitivity: float) -> Array:
    tests = _shape_changes, _colour_changes
    reshaped, recoloured = parallel_map(lambda test: test(actual, expected, cells, sensitivity), tests)
    return np.asarray(reshaped | recoloured)


def _shape_changes(actual: Array, expected: Array, cells: CellStatistics, sensitivity: float) -> Array:
    """The cells where one image has a shape that the other lacks."""
    noise = _noise_level(cells)
    limit = min(_NOISELESS_LIMIT + 0.6 * math.sqrt(noise), _NOISY_LIMIT)

    def exceeds(allowance: Array | float) -> Array:
        error = (cells.envelope_error - allowance) * sensitivity
        lines = _in_lines(error > _LINE_LIMIT * (8 + cells.contrast))
        return np.asarray((error > limit * (_CONTRAST_FLOOR + cells.contrast)) | lines)

    changed = exceeds(1)
    if changed.any():
        changed &= exceeds(_texture_allowance(cells))
    if noise > _GEOMETRIC_NOISE and changed.any():
        changed &= ~_shifted_glyphs(actual, expected, cells, changed, sensitivity)
    return changed


def _shifted_glyphs(actual: Array, expected: Array, cells: CellStatistics, changed: Array, sensitivity: float) -> Array:
    """The changed cells that are explained by glyphs shifting slightly, as they do under different font hinting.

    A shift in only one place is a real move, and is not excused.
    """
    scale = (_CONTRAST_FLOOR + cells.contrast) / sensitivity
    candidates = changed & (cells.envelope_error <= _GLYPH_SHIFT_LIMIT * scale)
    if not 0 < np.count_nonzero(candidates) <= max(candidates.size // 16, 4096):
        return np.zeros_like(changed)
    realigned = cells.envelope_error.copy()
    realigned[candidates] = realigned_envelope_error(actual, expected, candidates)
    # Hinting also reshapes a glyph, so one that fits perfectly after realignment has really moved.
    shifted = (realigned > 0) & (realigned < 0.6 * cells.envelope_error)
    _, places = label(maximum_filter(shifted, 3, 3))
    return np.asarray(candidates & (realigned < _REALIGNED_LIMIT * scale) & (places > 1))


def _noise_level(cells: CellStatistics) -> float:
    """The noise level: the 95th percentile of the relative envelope error at edges near changes.

    It is 0 if only a few edges differ.
    """
    edges = (cells.cell_contrast > _EDGE_CONTRAST) & maximum_filter(cells.luma_error > 0, 4, 4)
    relative_errors = cells.envelope_error[edges] / (_CONTRAST_FLOOR + cells.contrast[edges])
    rank = max(len(relative_errors) // 20, _GLYPH_CELLS)
    return float(np.partition(relative_errors, -1 - rank)[-1 - rank]) if rank < len(relative_errors) else 0.0


def _texture_allowance(cells: CellStatistics) -> Array:
    """An allowance for small errors that fill a whole neighbourhood, as dithering or resampling a photograph does.

    It is a morphological opening of the error. Text has blank space between its lines, and so gets no allowance.
    """
    textured = maximum_filter(cells.envelope_error, 1, 1) * (cells.cell_contrast > 0)
    opened = maximum_filter(minimum_filter(textured, 3, 3), 4, 4)
    return np.asarray(np.minimum(opened, 6 + cells.contrast / 16))


def _in_lines(cells: Array) -> Array:
    """The cells that belong to a horizontal or vertical run of at least nine."""
    across, down = (maximum_filter(minimum_filter(cells, *reach), *reach) for reach in ((0, 4), (4, 0)))
    return np.asarray(across | down)


def _colour_changes(actual: Array, expected: Array, cells: CellStatistics, sensitivity: float) -> Array:
    changed = cells.luma_shift * sensitivity > _LUMA_SHIFT_LIMIT * (2 + cells.contrast / 20)
    shift_limit = _CHROMA_SHIFT_LIMIT / sensitivity
    if (cells.chroma_shift > shift_limit * (1 + 2 * cells.chroma_deviation)).any():
        # Rounding can tint a whole area slightly. Subtract that, so that a thin line is judged against its
        # surroundings.
        tint = np.minimum(minimum_filter(cells.chroma_shift, 2, 2), shift_limit)
        changed |= cells.chroma_shift - tint > shift_limit * (1 + 2 * maximum_filter(cells.chroma_deviation, 1, 1))
    # A shape with the luma of its background, such as a red badge on a blue bar, shows only in chroma.
    ambiguous = (
        (cells.chroma_shift > _AMBIGUOUS_CHROMA_SHIFT)
        & (cells.chroma_deviation > _AMBIGUOUS_CHROMA_DEVIATION)
        & ~changed
    )
    if ambiguous.any():
        error, contrast = chroma_envelope_error(actual, expected, ambiguous)
        changed[ambiguous] = error * sensitivity > _CHROMA_LIMIT * (_CONTRAST_FLOOR + contrast)
    return np.asarray(changed)
