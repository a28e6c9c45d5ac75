"""Making an image one that a format can hold: its type, its samples, and one image where there were several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..image.axes import normalised_axes
from ..image.colour import on_white, to_full_range, to_rgb
from ..image.depth import Warn
from ..image.light import with_straight_alpha
from ..image.model import Image, Samples
from ..image.pieces import stacked
from ..support.arrays import float_type
from ..support.errors import InputError
from ..windows.sources import Stacked
from .colour_signalling import needs_full_range, with_signalling_for
from .formats import Format
from .metadata.kinds import Content

_DEPTHS: dict[str, np.dtype] = {"8": np.dtype(np.uint8), "16": np.dtype(np.uint16)}


def stored_type(image: Image, format: Format, depth: str | None, warn: Warn) -> np.dtype:
    """The type that `image` takes in a file."""
    if depth in _DEPTHS:
        wanted = _DEPTHS[depth]
    elif depth == "float" or (image.prefers_float and format.bits is None):
        wanted = np.result_type(float_type(image.file_dtype), image.file_dtype)
    else:
        wanted = image.file_dtype
    if format.bits is None or (wanted.kind == "u" and 8 * wanted.itemsize <= format.bits):
        return wanted
    if format.floats and wanted.kind == "f":
        if wanted.itemsize > 4:
            warn(f"{format} cannot hold {wanted}, so it was written as float32; TIFF keeps it")
        return np.dtype(np.float32)
    held = _DEPTHS["16" if wanted.kind != "f" and wanted.itemsize > 1 and format.bits == 16 else "8"]
    if wanted.kind != "f" or depth:
        advice = (
            "--depth 8 or --range auto may show it better" if wanted.itemsize > 2 and not depth else "TIFF keeps it"
        )
        warn(f"{format} cannot hold {wanted}, so it was written as {held}; {advice}")
    return held


def keeps_samples(image: Image, format: Format) -> bool:
    """Whether `to_samples` leaves the values as they are."""
    return (
        _holds_model(image, format)
        and (format.alpha or not image.alpha)
        and (format.family == "tiff" or not image.samples.premultiplied)
        and not needs_full_range(image, format)
    )


def _holds_model(image: Image, format: Format) -> bool:
    if image.samples.model == "lab" and (image.prefers_float or image.file_dtype.kind != "u"):
        return False
    return image.samples.model in ("grey", "rgb", "bands", *format.models)


def to_samples(plane: Image, format: Format, warn: Warn) -> Image:
    """A window with samples that the format has, and with its colour space stated as the format states it."""
    if needs_full_range(plane, format):
        plane = to_full_range(plane)
    if plane.samples.premultiplied and format.family != "tiff":
        if (plane.colour > plane.pixels[..., -1:] + plane.white / 256).any() and plane.translucent:
            warn(f"{format} has no premultiplied alpha, so light that nothing covers was lost; TIFF keeps it")
        plane = with_straight_alpha(plane)
    if not _holds_model(plane, format):
        warn(f"{format} cannot hold {plane.samples.model.upper()}, so it was converted to RGB")
        plane = to_rgb(plane)
    if format.bits is not None:
        plane = _as_picture(plane, format, warn)
    if plane.alpha and not format.alpha:
        if plane.translucent:
            warn(f"{format} has no transparency, so the picture was laid on white")
        plane = on_white(plane)
    if format.name == "gif" and plane.shape[-1] > 1:
        warn("GIF holds 256 colours and no partial transparency; .apng or .webp keeps them all")
    plane = with_signalling_for(plane, format, warn)
    if plane.metadata.masked and Content.MASK not in format.holds:
        plane = plane.with_metadata(masked=False)
    return plane


def _as_picture(plane: Image, format: Format, warn: Warn) -> Image:
    """Grey, RGB or CMYK, with or without alpha, and nothing more."""
    count, colours = plane.shape[-1], plane.model_samples
    if plane.samples.model == "bands" or (plane.samples.model == "grey" and count - plane.alpha > 2):
        if count > 4:
            raise InputError(f"{format} cannot hold {count} channels; write .npy or TIFF, or use --volume for slices")
        return replace(plane, samples=Samples.of_picture(count))
    if count > colours + plane.alpha:
        warn(f"{format} holds no bands beside the colour and alpha, so those were left out; TIFF keeps them")
        kept = plane.pixels[..., [*range(colours), *[-1] * plane.alpha]]
        return replace(plane, data=kept, samples=Samples(plane.samples.model, plane.alpha))
    return plane


def with_rows(image: Image) -> Image:
    """A signal as one row, for the formats that are not arrays."""
    if "Y" in image.axes:
        return image
    return replace(image, data=image.data[..., None, :, :], axes=image.leading_axes + "YXS", array_axes=None)


def as_one(images: Sequence[Image], format: Format) -> Image:
    """Several images as the slices, or else the pages, of one."""
    first = images[0]
    if len({(image.shape[len(image.leading_axes) :], image.file_dtype, image.samples) for image in images}) > 1:
        raise InputError(f"its pages differ in size or type, which {format} cannot hold; write .tif")
    unread = tuple(name for image in images for name in image.metadata.unread)
    if first.leading_axes not in ("", "I") and len({(image.axes, image.shape) for image in images}) == 1:
        axis = normalised_axes(first.axes + "Q")[0][-1]
        return stacked(images, axis).with_metadata(labels=(), unread=unread)
    planes = Stacked(
        [image.data[index] for image in images for index in np.ndindex(image.shape[: len(image.leading_axes)])]
    )
    pages = replace(first, data=planes, axes="I" + first.axes.removeprefix(first.leading_axes), array_axes=None)
    return pages.with_metadata(labels=(), unread=unread)
