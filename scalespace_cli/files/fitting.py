"""Fitting a result to a format: its depth, its range and its channels. Whatever is given up is noted."""

import io
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..arrays import Array, cast, float_type, full_scale, scale_between
from ..errors import InputError
from .formats import Format
from .picture import Metadata, Picture

Note = Callable[[str], None]
Range = tuple[float, float]

_DEPTHS: dict[str, np.dtype] = {"8": np.dtype(np.uint8), "16": np.dtype(np.uint16)}


def stored_type(picture: Picture, format: Format, depth: str | None, note: Note) -> np.dtype:
    """The type that `picture` takes in a file."""
    if depth in _DEPTHS:
        wanted = _DEPTHS[depth]
    elif depth == "float" or (picture.signed and format.bits is None):
        wanted = np.result_type(float_type(picture.units), picture.units)
    else:
        wanted = picture.units
    if format.bits is None or (wanted.kind == "u" and 8 * wanted.itemsize <= format.bits):
        return wanted
    held = _DEPTHS["16" if wanted.kind != "f" and wanted.itemsize > 1 and format.bits == 16 else "8"]
    if wanted.kind != "f" or depth:
        advice = (
            "--depth 8 or --range auto may show it better" if wanted.itemsize > 2 and not depth else "TIFF keeps it"
        )
        note(f"{format.name.upper()} cannot hold {wanted}, so it was written as {held}; {advice}")
    return held


def value_range(pictures: Iterable[Picture], symmetric: bool = False) -> Range:
    """The lowest and highest colour of them all, or a range around zero that holds both."""
    low, high = np.inf, -np.inf
    for picture in pictures:
        values = picture.colour
        if not np.isfinite([values.min(), values.max()]).all():
            values = values[np.isfinite(values)]
        if values.size:
            low, high = min(low, float(values.min())), max(high, float(values.max()))
    if symmetric:
        extent = max(-low, high, 0) or 1.0
        return -extent, extent
    return (low, high) if low < high else (min(low, 0), max(high, 0) or 1.0)


def to_depth(picture: Picture, dtype: np.dtype, shown: Range | None, note: Note) -> Picture:
    """Convert by full scale, or with the `shown` range from black to white; round once."""
    values, factor = picture.pixels, scale_between(picture.units, dtype)
    stretched = shown is not None and dtype.kind != "f"
    if stretched or factor != 1:
        values = values.astype(np.result_type(float_type(values.dtype), values.dtype, dtype))
        colour = picture.holding(values).colour
        if shown and stretched:
            colour -= shown[0]
            colour /= shown[1] - shown[0]
            colour *= full_scale(dtype)
            values[..., colour.shape[-1] :] *= factor
        elif factor < 1:  # Dividing by 255 or 257 is correctly rounded; multiplying by a reciprocal is not.
            values /= scale_between(dtype, picture.units)
        else:
            values *= factor
    if dtype.kind != "f" and not np.can_cast(values.dtype, dtype):
        expected = shown is not None or (
            picture.units.kind == "u" and picture.units.itemsize <= 2 and not picture.unbounded
        )
        _note_losses(values, dtype, factor, expected, note)
    return replace(picture, pixels=cast(values, dtype), units=dtype)


def _note_losses(values: Array, dtype: np.dtype, factor: float, clipping_expected: bool, note: Note) -> None:
    low, high, limits = values.min(), values.max(), np.iinfo(dtype)
    if np.isnan(low):
        note("missing pixels (NaN) were written as 0; TIFF and .npy keep them as floats")
        low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if not clipping_expected and (low < limits.min - 0.5 or high > limits.max + 0.5):
        note(
            f"values outside {limits.min / factor:g}..{limits.max / factor:g} were clipped; "
            "use --range auto or --range LO:HI to show them, or a float TIFF or .npy to keep them"
        )


def to_channels(picture: Picture, format: Format, note: Note) -> Picture:
    """A picture with channels that the format has."""
    name = format.name.upper()
    if picture.metadata.remark:
        note(picture.metadata.remark)
    if picture.pixels.ndim == 2 and not format.is_array:
        picture = picture.holding(picture.pixels[None])
    if max(picture.pixels.shape[:-1]) > format.longest:
        raise InputError(f"{name} holds at most {format.longest} pixels a side; write PNG or TIFF")
    if picture.cmyk and not format.cmyk:
        note(f"{name} cannot hold CMYK, so it was converted to RGB")
        picture = to_rgb(picture)
    channels = picture.pixels.shape[-1]
    if format.bits is not None and not picture.cmyk:
        if channels > 4:
            raise InputError(f"{name} cannot hold {channels} channels; write .npy or TIFF, or use --volume for slices")
        picture = replace(picture, alpha=channels in (2, 4))
    if picture.alpha and not format.alpha:
        if picture.translucent:
            note(f"{name} has no transparency, so the picture was laid on white")
        picture = on_white(picture)
    if format.name == "gif" and (picture.alpha or channels > 1):
        note("GIF holds 256 colours and no partial transparency; .apng or .webp keeps them all")
    if picture.metadata.profile and not format.profile and not format.is_array:
        note(f"{name} is written without the colour profile; PNG and TIFF keep it")
    return picture


def on_white(picture: Picture) -> Picture:
    if not picture.alpha:
        return picture
    paper = 0 if picture.cmyk else picture.white
    opacity = picture.pixels[..., -1:] / np.float32(picture.white)
    return picture.without_alpha().holding(picture.colour * opacity + paper * (1 - opacity))


def to_rgb(picture: Picture) -> Picture:
    """CMYK as light: through its profile if it has one, else by plain subtraction."""
    if not picture.cmyk:
        return picture
    inks = picture.colour / np.float32(picture.white)
    light = (1 - inks[..., :3]) * (1 - inks[..., 3:])
    if picture.metadata.profile:
        from PIL import Image, ImageCms

        image = Image.frombytes("CMYK", inks.shape[1::-1], cast(inks * 255, np.uint8).tobytes())
        with suppress(ImageCms.PyCMSError):
            source = io.BytesIO(picture.metadata.profile)
            light = (
                np.asarray(ImageCms.profileToProfile(image, source, ImageCms.createProfile("sRGB"), outputMode="RGB"))
                / 255
            )
    pixels = np.concatenate([light * picture.white, picture.pixels[..., 4:]], axis=-1)
    metadata: Metadata = replace(picture.metadata, profile=None)
    return replace(picture, pixels=cast(pixels, picture.pixels.dtype), cmyk=False, metadata=metadata)
