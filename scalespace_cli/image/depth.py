"""From the floats that a filter gives to the type that a file holds. Whatever is given up is told."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ..support.arrays import Array, cast, float_type, full_scale, scale_between
from ..windows import scheduler
from .model import Image
from .nodata import mark_nodata, nodata_in, with_nan

Warn = Callable[[str], None]
Range = tuple[float, float]
"""The values that become black and white."""


def value_range(images: Iterable[Image], symmetric: bool = False) -> Range:
    """The lowest and highest colour of them all, or a range around zero that holds both."""
    low, high = np.inf, -np.inf
    for image in images:
        for _, (lowest, highest) in scheduler.scan(image.data, partial(_finite_range, image.alpha)):
            low, high = min(low, lowest), max(high, highest)
    if symmetric:
        extent = max(-low, high, 0) or 1.0
        return -extent, extent
    return (low, high) if low < high else (min(low, 0), max(high, 0) or 1.0)


def _finite_range(alpha: bool, pixels: Array) -> Range:
    values = pixels[..., :-1] if alpha else pixels
    if not np.isfinite([values.min(), values.max()]).all():
        values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if values.size else (np.inf, -np.inf)


def with_stored_numbers(window: Image) -> Image:
    """Undo the stretching or inverting by which a picture's values were brought to full scale. Alpha stays."""
    assert window.metadata.stored_levels
    black, white = window.metadata.stored_levels
    pixels = window.pixels.copy()
    pixels[..., : window.colour.shape[-1]] = np.rint(black + window.colour * ((white - black) / window.white))
    return window.with_data(pixels).with_metadata(stored_levels=None, bits=None, inverted_table=black > white)


def in_own_units(piece: Image, dtype: np.dtype) -> Image:
    """The same numbers, as if read from a file of `dtype`, so that they are not converted by full scale. Alpha is."""
    factor = scale_between(piece.file_dtype, dtype)
    if piece.alpha and factor != 1:
        piece = piece.with_data(piece.pixels * np.array([*[1] * (piece.shape[-1] - 1), factor], float_type(dtype)))
    return replace(piece, file_dtype=dtype, unbounded=piece.unbounded or dtype != piece.file_dtype)


def units_warning(piece: Image, dtype: np.dtype) -> str | None:
    """Heights and counts mean something in themselves, so dividing them by full scale is worth a word."""
    metadata = piece.metadata
    has_units = "cf" in (metadata.imagej or ()) or not {"units", "scale_factor"}.isdisjoint(metadata.attributes)
    is_map = metadata.geographic_tags or metadata.band_notes or metadata.marks_missing
    if (
        not (is_map or has_units or piece.calibration)
        or dtype.kind != "f"
        or metadata.unitless
        or scale_between(piece.file_dtype, dtype) == 1
    ):
        return None
    return f"its values were divided by {piece.white:g}, as a picture's are; --keep-units keeps the numbers as they are"


def to_depth(piece: Image, dtype: np.dtype, shown: Range | None = None, warn: Warn = lambda _: None) -> Image:
    """Convert by full scale, or with the `shown` range from black to white; round once.

    Missing samples take the image's no-data value, or stay NaN if it had a mask, which the encoder then makes.
    """
    factor = scale_between(piece.file_dtype, dtype)
    stretched = shown if dtype.kind != "f" else None
    values = _scaled(piece, dtype, stretched) if stretched or factor != 1 else piece.pixels
    nodata, rescaled = piece.metadata.nodata, values is not piece.data or piece.prefers_float or piece.metadata.rescaled
    if dtype.kind != "f" and not np.can_cast(values.dtype, dtype):
        plain = piece.file_dtype.kind == "u" and piece.file_dtype.itemsize <= 2 and not piece.unbounded
        if nodata is None and not piece.metadata.masked and np.isnan(values.min()):
            warn("missing pixels (NaN) were written as 0; to keep them, write TIFF, .npy or Zarr with --depth float")
        if not plain and shown is None:
            _warn_of_clipping(values, dtype, factor, warn)
    stored = cast(values, dtype)
    if nodata is not None:
        nodata = nodata_in(dtype, np.nan if rescaled and dtype.kind == "f" else nodata)
        stored = mark_nodata(stored, np.isnan(values), nodata)
    if piece.metadata.masked:
        stored = with_nan(stored, np.isnan(values))
    if (nodata, rescaled) != (piece.metadata.nodata, piece.metadata.rescaled):
        piece = piece.with_metadata(nodata=nodata, rescaled=rescaled)
    return replace(piece, data=stored, file_dtype=dtype)


def _scaled(piece: Image, dtype: np.dtype, shown: Range | None) -> Array:
    beyond_float32 = shown and (shown[1] - shown[0] < 1e-30 or max(map(abs, shown)) > 1e30)
    working = np.float64 if beyond_float32 else float_type(piece.pixels.dtype)
    values = piece.pixels.astype(np.result_type(working, piece.pixels.dtype, dtype))
    factor = scale_between(piece.file_dtype, dtype)
    if shown:
        colour = piece.with_data(values).colour
        colour -= shown[0]
        colour /= shown[1] - shown[0]
        colour *= full_scale(dtype)
        values[..., colour.shape[-1] :] *= factor
    elif factor < 1:  # Dividing by 255 or 257 is correctly rounded; multiplying by a reciprocal is not.
        values /= scale_between(dtype, piece.file_dtype)
    else:
        values *= factor
    return values


def _warn_of_clipping(values: Array, dtype: np.dtype, factor: float, warn: Warn) -> None:
    low, high, limits = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None), np.iinfo(dtype)
    if low < limits.min - 0.5 or high > limits.max + 0.5:
        warn(
            f"values outside {limits.min / factor:g}..{limits.max / factor:g} were clipped; "
            "use --range auto or --range LO:HI to show them, or a float TIFF or .npy to keep them"
        )
