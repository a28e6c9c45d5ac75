"""Which changes a person would call real, and which are the noise of rendering.

Noise moves an edge by up to a pixel, or changes it by a small share of its contrast, and does so everywhere. A real
change puts ink where the other picture has none nearby, or gives an area another colour. `cells.py` measures those
things, and this file judges them. Its constants were set on the pairs of benchmarks/perceptual.py.
"""

import math

import numpy as np

from ...native.comparison import CELL
from ...support.arrays import Array
from ...support.threads import parallel_map
from .cells import Cells, measure
from .close_look import chroma_excess, realigned_excess
from .difference import Pair
from .eight_bits import eight_bit_views
from .grids import label, spread
from .pixel_errors import PixelErrors

# Limits on the excess, as a share of the contrast around it.
_CALM_LIMIT = 0.04  # Where nothing else in the picture changed.
_NOISY_LIMIT = 0.155  # However much noise there is.
_DRIFT_LIMIT = 0.5  # For a glyph that kept its shape, in text whose spacing changed.
_REALIGNED_LIMIT = 0.2  # For that glyph, once it is moved back.
_LINE_LIMIT = 0.26  # All along a straight line, which counts even if it is faint.
_CHROMA_LIMIT = 0.35  # In chroma, which JPEG and LCD text treat more roughly.
_LIGHTNESS_LIMIT, _HUE_LIMIT = 1.7, 1.3  # On the change of an area, in units of what noise does there.

# In levels.
_FAINT = 32  # Added to every contrast, so that a large share of almost nothing is not a change.
_ROUNDING = 2  # Pictures that differ by no more than this need no closer look.
_EDGE = 36  # The range within a cell.
_TINTED, _MOTTLED = 3, 8

_GLYPH_CELLS = 16  # More than one glyph covers.
_STRIP_ROWS = 64
_GEOMETRIC_NOISE = 0.02  # More noise than rounding and JPEG make: edges have moved.


def visible_changes(pair: Pair, ignored: Array | None, errors: PixelErrors, sensitivity: float) -> Array:
    """(H, W) booleans, true around each change that is more than noise."""
    visible = np.zeros(pair.shape[:2], bool)
    rounding = _ROUNDING / sensitivity if pair.expected.pixels.dtype == np.uint8 else 0
    if errors.largest <= rounding:
        return visible
    changed_rows = errors.values.max(axis=1) > 0
    frame_changed = max(errors.values[[0, -1]].max(), errors.values[:, [0, -1]].max()) > rounding
    # A page that moves brings something unknown into its outermost pixels, so they count only if it did not.
    frame_apart = frame_changed and min(visible.shape) > 2
    seen = np.s_[1:-1, 1:-1] if frame_apart else np.s_[:, :]
    for actual, expected in eight_bit_views(pair, ignored):
        cells = measure(actual[seen], expected[seen], changed_rows[seen[0]])
        _mark(visible[seen], _real_changes(actual[seen], expected[seen], cells, sensitivity))
        if frame_apart and not _edges_moved(cells):
            _mark_frame(visible, actual, expected, sensitivity)
    if frame_apart:  # A change that reaches the frame includes it.
        visible[[0, -1]] |= visible[[1, -2]]
        visible[:, [0, -1]] |= visible[:, [1, -2]]
    if errors.largest == math.inf:  # A value that is missing on one side has no look to judge.
        visible |= np.isinf(errors.values)
    return visible


def _mark_frame(visible: Array, actual: Array, expected: Array, sensitivity: float) -> None:
    """Each edge is judged in a strip along it, and leniently: the blur repeats the outermost pixels, noise and all."""
    for turned, *pictures in ((visible, actual, expected), (visible.T, actual.swapaxes(0, 1), expected.swapaxes(0, 1))):
        for inwards in (np.s_[:_STRIP_ROWS], np.s_[: -_STRIP_ROWS - 1 : -1]):
            strips = [np.ascontiguousarray(picture[inwards]) for picture in pictures]
            cells = measure(strips[0], strips[1], np.ones(len(strips[0]), bool))
            _mark(turned[inwards][:CELL], _real_changes(strips[0], strips[1], cells, sensitivity / 3)[:1])


def _mark(pixels: Array, cells: Array) -> None:
    """With their neighbours, since a cell's measures reach a little beyond it."""
    if cells.any():
        pixels |= spread(np.maximum, cells, 1, 1).repeat(CELL, 1).repeat(CELL, 0)[: len(pixels), : pixels.shape[1]]


def _edges_moved(cells: Cells) -> bool:
    return int(np.count_nonzero((cells.detail > _EDGE) & (cells.change > cells.detail / 5))) > _GLYPH_CELLS


def _real_changes(actual: Array, expected: Array, cells: Cells, sensitivity: float) -> Array:
    judges = _reshaped, _recoloured
    reshaped, recoloured = parallel_map(lambda judge: judge(actual, expected, cells, sensitivity), judges)
    return np.asarray(reshaped | recoloured)


def _reshaped(actual: Array, expected: Array, cells: Cells, sensitivity: float) -> Array:
    """The cells where one picture has ink that the other lacks."""
    noise = _noise(cells)
    limit = min(_CALM_LIMIT + 0.6 * math.sqrt(noise), _NOISY_LIMIT)

    def beyond(allowance: Array | float) -> Array:
        ink = (cells.excess - allowance) * sensitivity
        lines = _in_lines(ink > _LINE_LIMIT * (8 + cells.contrast))
        return np.asarray((ink > limit * (_FAINT + cells.contrast)) | lines)

    changed = beyond(1)
    if changed.any():
        changed &= beyond(_grain(cells))
    if noise > _GEOMETRIC_NOISE and changed.any():
        changed &= ~_drifted(actual, expected, cells, changed, sensitivity)
    return changed


def _drifted(actual: Array, expected: Array, cells: Cells, changed: Array, sensitivity: float) -> Array:
    """The changed cells whose glyphs were only nudged, as other hinting does. In one place alone, that is a move."""
    scale = (_FAINT + cells.contrast) / sensitivity
    suspects = changed & (cells.excess <= _DRIFT_LIMIT * scale)
    if not 0 < np.count_nonzero(suspects) <= max(suspects.size // 16, 4096):
        return np.zeros_like(changed)
    realigned = cells.excess.copy()
    realigned[suspects] = realigned_excess(actual, expected, suspects)
    # Hinting also reshapes a glyph. What fits perfectly when it is moved back was simply moved.
    nudged = (realigned > 0) & (realigned < 0.6 * cells.excess)
    _, places = label(spread(np.maximum, nudged, 3, 3))
    return np.asarray(suspects & (realigned < _REALIGNED_LIMIT * scale) & (places > 1))


def _noise(cells: Cells) -> float:
    """The share of their contrast by which the edges near changes typically differ: 0 if just a few of them do."""
    edges = (cells.detail > _EDGE) & spread(np.maximum, cells.change > 0, 4, 4)
    shares = cells.excess[edges] / (_FAINT + cells.contrast[edges])
    rank = max(len(shares) // 20, _GLYPH_CELLS)
    return float(np.partition(shares, -1 - rank)[-1 - rank]) if rank < len(shares) else 0.0


def _grain(cells: Cells) -> Array:
    """The small excess that fills a whole neighbourhood, as dither does, or another resampling of a photograph.

    Text has blank paper between its lines, and so gets no such allowance.
    """
    textured = spread(np.maximum, cells.excess, 1, 1) * (cells.detail > 0)
    filling = spread(np.maximum, spread(np.minimum, textured, 3, 3), 4, 4)
    return np.asarray(np.minimum(filling, 6 + cells.contrast / 16))


def _in_lines(cells: Array) -> Array:
    """The cells that are among nine in a row, or in a column."""
    across, down = (spread(np.maximum, spread(np.minimum, cells, *reach), *reach) for reach in ((0, 4), (4, 0)))
    return np.asarray(across | down)


def _recoloured(actual: Array, expected: Array, cells: Cells, sensitivity: float) -> Array:
    changed = cells.lightness * sensitivity > _LIGHTNESS_LIMIT * (2 + cells.contrast / 20)
    hue_limit = _HUE_LIMIT / sensitivity
    if (cells.hue > hue_limit * (1 + 2 * cells.mottle)).any():
        # Rounding may tint a whole area a little. A thin line has to stand out from that alone.
        tint = np.minimum(spread(np.minimum, cells.hue, 2, 2), hue_limit)
        changed |= cells.hue - tint > hue_limit * (1 + 2 * spread(np.maximum, cells.mottle, 1, 1))
    # A mark that is as light as its ground, such as a red badge on a blue bar, has its shape in the chroma alone.
    doubtful = (cells.hue > _TINTED) & (cells.mottle > _MOTTLED) & ~changed
    if doubtful.any():
        excess, contrast = chroma_excess(actual, expected, doubtful)
        changed[doubtful] = excess * sensitivity > _CHROMA_LIMIT * (_FAINT + contrast)
    return np.asarray(changed)
