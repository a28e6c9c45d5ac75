"""One channel prepared for detection: missing pixels filled in, and the noise measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..filters.extension import Extension
from ..filters.missing import filled
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.phrasing import plural
from .gaussian_derivatives import filtered, gaussian_terms
from .noise import Noise
from .search import Search

_FILL_SIGMAS = (1, 4, 16)


@dataclass(frozen=True, eq=False)
class PreparedImage:
    """One channel of a plane or a volume, or a block of that."""

    values: Array
    """The pixels, with missing ones filled in smoothly."""
    holes: Array | None
    """The mask of missing pixels, except isolated ones that could be filled from their neighbours."""
    origin: Array
    """The position of its first pixel in the full image."""
    full_shape: tuple[int, ...]
    noise: Noise | float
    """The measured noise, or the threshold if one was given."""

    @staticmethod
    def of(
        values: Array,
        search: Search,
        *,
        integer_valued: bool,
        origin: Sequence[int] | None = None,
        full_shape: Sequence[int] | None = None,
    ) -> "PreparedImage":
        if values.ndim not in (2, 3):
            raise InputError(f"it has {plural(values.ndim, 'dimension')}; features are found in planes and volumes")
        if values.ndim == 3 and min(full_shape or values.shape) < 3:
            raise InputError("it is under three pixels deep, which is too thin for a volume; search each plane alone")
        start = np.zeros(values.ndim, int) if origin is None else np.array(origin)
        values, known, holes = np.ascontiguousarray(values), None, None
        low, high = float(values.min()), float(values.max())
        if search.kind == "blobs" and values.itemsize >= 4 and _float32_suffices(low, high):
            values = values.astype(np.float32, copy=False)
        if not np.isfinite([low, high]).all():
            known = np.isfinite(values)
            values, holes = _filled_smoothly(values, known)
        noise = Noise.of(values, known, start, integer_valued=integer_valued) if search.threshold is None else None
        return PreparedImage(values, holes, start, tuple(full_shape or values.shape), noise or search.threshold or 0.0)


def _float32_suffices(low: float, high: float) -> bool:
    """float32 halves the time. Its error is far below any noise, unless values are extreme or have a large offset."""
    return 1e-15 < high - low < 1e15 and max(-low, high) < 1000 * (high - low)


def _filled_smoothly(values: Array, known: Array) -> tuple[Array, Array]:
    """Fill each missing pixel by normalised convolution, at the smallest sigma that covers enough known pixels.

    Also returns the mask of the pixels that the first sigma could not fill.
    """
    zeroed, weights, result = np.where(known, values, 0), known.view(np.uint8), np.where(known, values, np.nan)
    holes, outside = None, Extension("zero")
    for sigma in _FILL_SIGMAS:
        terms = gaussian_terms([sigma] * values.ndim, [(0,) * values.ndim])
        total, weight = filtered(zeroed, terms, outside), filtered(weights, terms, outside, np.result_type(result))
        np.divide(total, weight, out=result, where=np.isnan(result) & (weight > 0.15))
        unfilled = np.isnan(result)
        holes = unfilled if holes is None else holes
        if not unfilled.any():
            break
    assert holes is not None
    return filled(result[..., None])[..., 0], holes
