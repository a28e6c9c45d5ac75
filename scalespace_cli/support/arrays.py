"""The conventions that every array function shares: layout, precision, full scale and rounding.

Inside the package an image is `(*space, channels)`: the channel axis is last, and always there.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .errors import InputError

Array = NDArray[Any]


def channels_last(image: ArrayLike, channel_axis: int | None, what: str = "the image") -> Array:
    """A caller's array in the package's layout and the machine's byte order. It may be a view."""
    array = np.asarray(image)
    if isinstance(image, np.ndarray) and hasattr(image, "mask") and image.mask.any():  # Masked pixels are missing.
        array = np.where(image.mask, np.nan, array.astype(float_type(array.dtype)))
    if array.dtype.kind not in "buif":
        raise InputError(f"{what} holds {array.dtype} values; give real numbers")
    if array.size == 0:
        raise InputError(f"{what} is empty (shape {array.shape}); give at least one pixel")
    if channel_axis is not None and not -array.ndim <= channel_axis < array.ndim:
        raise InputError(f"channel_axis {channel_axis} is not an axis of {what} (shape {array.shape})")
    array = array[..., None] if channel_axis is None else np.moveaxis(array, channel_axis, -1)
    if array.ndim < 2:
        raise InputError(f"{what} has no axis to filter along; give an array of pixels")
    return in_native_type(array)


def in_native_type(array: Array) -> Array:
    """The array in the machine's byte order, and no wider than float64."""
    return array.astype(np.float64 if array.itemsize > 8 else array.dtype.newbyteorder("="), copy=False)


def companion(array: ArrayLike, image: Array, channel_axis: int | None, what: str) -> Array:
    """A second array that a function takes: a plane, or beside a volume a volume, in the units of `image`.

    8 and 16 bits meet by full scale. Floats stay as they are: the functions return them in their input's units.
    """
    axes = max(image.ndim - 1, 2)
    pixels = channels_last(array, channel_axis if np.ndim(array) > axes else None, what)
    pixels = as_plane(pixels, what) if axes == 2 else pixels
    factor = 1 if "f" in (pixels.dtype.kind, image.dtype.kind) else scale_between(pixels.dtype, image.dtype)
    return pixels if factor == 1 else pixels * factor


def as_plane(image: Array, what: str = "the image") -> Array:
    """For work that is defined in two dimensions only; a signal counts as one row."""
    if image.ndim > 3:
        raise InputError(f"{what} has {image.ndim - 1} axes, but this takes two; for colour, give channel_axis=-1")
    return image if image.ndim == 3 else image[None]


def as_mask(values: ArrayLike) -> Array:
    """(H, W) booleans, true where the mask is over half its own brightest, so that 0/1 and 0/255 both work."""
    array = np.asarray(values)
    if array.ndim not in (2, 3) or array.size == 0 or array.dtype.kind not in "buif":
        raise InputError(f"a mask is an (H, W) array of numbers, not one of {array.dtype} with shape {array.shape}")
    brightness = np.nan_to_num(np.atleast_3d(array).max(axis=2))
    return np.asarray(brightness > max(float(brightness.max()), 0) / 2)


def channels_back(image: Array, channel_axis: int | None) -> Array:
    """The inverse of `channels_last`."""
    return image[..., 0] if channel_axis is None else np.moveaxis(image, -1, channel_axis)


def float_type(dtype: DTypeLike) -> np.dtype[Any]:
    """The type that results take: float64 for float64 input, float32 for everything else."""
    given = np.dtype(dtype)
    return np.dtype(np.float64 if given.kind == "f" and given.itemsize >= 8 else np.float32)


def full_scale(dtype: DTypeLike) -> float:
    """The value of white: 255 for 8 bits, 65535 for wider integers, 1 for floats."""
    given = np.dtype(dtype)
    return 1.0 if given.kind not in "iu" else 255.0 if given.itemsize == 1 else 65535.0


def at_full_scale(values: Array, bits: int) -> Array:
    """Samples of so many `bits`, stretched over the 8 or 16 of their type."""
    factor = full_scale(values.dtype) / (2**bits - 1)
    return values if factor == 1 else cast(values * factor, values.dtype)


def white_of(values: Array, file_dtype: DTypeLike) -> float:
    """The brightest that `values`, stored as `file_dtype`, can be. For plain numbers: the least depth that fits."""
    given: np.dtype[Any] = np.dtype(file_dtype)
    if given.kind not in "iu":
        return 1.0
    highest = float(np.iinfo(given).max)
    depths = (255.0, 65535.0) if given.itemsize > 2 else ()
    return next((white for white in depths if values.max() <= white), float(values.max()) if depths else highest)


def scale_between(source: DTypeLike, target: DTypeLike) -> float:
    """The factor by which values meet at full scale. Integers of 32 bits and more are plain numbers."""
    plain = any(np.dtype(dtype).kind in "iu" and np.dtype(dtype).itemsize > 2 for dtype in (source, target))
    return 1.0 if plain else full_scale(target) / full_scale(source)


def cast(values: Array, dtype: DTypeLike) -> Array:
    """`values` as `dtype`. Integers are rounded to nearest (ties to even) and saturate; NaN becomes 0."""
    target: np.dtype[Any] = np.dtype(dtype)
    if target.kind == "f" or np.can_cast(values.dtype, target):
        return values.astype(target, copy=False)
    limits = np.iinfo(target)
    rounded = np.rint(values, dtype=np.float64 if target.itemsize > 2 else float_type(values.dtype))
    rounded[np.isnan(rounded)] = 0
    # The largest 64-bit integers round up as floats, past what the type holds.
    highest = np.nextafter(float(limits.max), 0) if target.itemsize == 8 else limits.max
    converted: Array = np.clip(rounded, limits.min, highest, out=rounded).astype(target)
    return converted
