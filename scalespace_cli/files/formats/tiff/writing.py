"""Choosing the dialect in which images are written, and the two simplest: plain pages, and tifffile's arrays."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, BinaryIO, Literal

import numpy as np
import tifffile

from ....image.axes import SCALE, UNNAMED, reordered, spelled
from ....image.model import Image
from ...metadata.exif import Exif
from ...metadata.kinds import Content
from .. import Encoding
from . import imagej
from .opening import handle
from .page_options import is_big, page_options
from .photo_tags import exif_first
from .samples import page_shape, stored_planes

_DESCRIPTION, _PAGE_NAME = 270, 285
_OF_MAPS = {Content.GEOGRAPHY, Content.BAND_NOTES, Content.NODATA}
_OF_PHOTOGRAPHS = {Content.EXIF, Content.XMP, Content.IPTC, Content.PHOTOSHOP}
_OF_PAGES = frozenset({*_OF_PHOTOGRAPHS, Content.PROFILE, Content.RESOLUTION, Content.COLOUR_TABLE, *_OF_MAPS})

_Write = Callable[[tifffile.TiffWriter, Image, list[Any], Encoding], None]


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    dialect = "ome" if encoding.format.name == "ome-tiff" else _dialect(images)
    if images[0].metadata.imagej and not images[0].metadata.ome and dialect != "imagej" and SCALE in images[0].axes:
        name = "OME-TIFF" if dialect == "ome" else "a plain array"
        encoding.warn(f"ImageJ has no axis left for the scales, beside time and depth, so it was written as {name}")
    if dialect == "ome":
        from . import ome

        ome.write(handle(stream), images, encoding)
    elif dialect == "imagej":
        imagej.write(handle(stream), images[0], encoding)
    else:
        _write_plainly(stream, images, _write_pages if dialect == "pages" else _write_array, encoding)


def _write_plainly(stream: BinaryIO, images: Sequence[Image], write: _Write, encoding: Encoding) -> None:
    big, block = is_big(images) or images[0].metadata.tiff.big, images[0].metadata.exif
    exif = Exif(block) if block and not big else None
    if not exif or any(image.metadata.exif not in (None, block) for image in images):
        encoding.dropped.add(Content.EXIF)
    order: Literal["<", ">"] = ">" if exif and exif.order == ">" else "<"
    with tifffile.TiffWriter(handle(stream), bigtiff=big, byteorder=order) as writer, ExitStack() as stack:
        first_tags = stack.enter_context(exif_first(stream, writer, exif)) if exif else []
        for number, image in enumerate(images):
            write(writer, image, [] if number else first_tags, encoding)


def _dialect(images: Sequence[Image]) -> str:
    """The one that the images came in, or else the plainest that holds their axes and calibration."""
    first, metadata = images[0], images[0].metadata
    plain = not (metadata.ome or metadata.channel_names or metadata.multiscale) and metadata.imagej is None
    if plain and SCALE not in first.axes and all(map(_is_pages, images)):
        return "pages"
    from . import ome

    fits_imagej = len(images) == 1 and imagej.roles(first) is not None
    fits_ome = all(map(ome.fits, images))
    if fits_ome and (metadata.ome or metadata.channel_names or metadata.multiscale):
        return "ome"
    if metadata.imagej is not None or SCALE in first.axes:
        return "imagej" if fits_imagej else "ome" if fits_ome else "array"
    if all(map(_is_pages, images)):
        return "pages"
    if metadata.tiff.shaped is not None or any(axis in UNNAMED[1:] for axis in first.plane_axes):
        return "array"
    in_order = [axis for axis in "TZC" if axis in first.plane_axes] == [a for a in first.plane_axes if a != "I"]
    if fits_imagej and in_order and imagej.is_native(first):
        return "imagej"
    return "ome" if fits_ome else "array"


def _is_pages(image: Image) -> bool:
    calibrated = image.calibration and not image.metadata.geographic_tags
    described = image.metadata.tiff.shaped is not None and (
        image.metadata.tiff.shaped or not image.axes.startswith(image.stored_axes)
    )
    return image.plane_axes in ("", *UNNAMED) and not calibrated and not described


def _write_pages(writer: tifffile.TiffWriter, image: Image, first_tags: list[Any], encoding: Encoding) -> None:
    encoding.keep_only(_OF_PAGES | {Content.LABELS, Content.MASK})
    planar = image.metadata.tiff.planar
    options = page_options(image, encoding, planar=planar)
    labels = image.metadata.labels or ("",) * image.plane_count
    for plane, label in zip(stored_planes(image, planar=planar), labels, strict=True):
        named = [(_PAGE_NAME, "s", 0, label.encode(), True)] if label else []
        writer.write(np.asarray(plane), **options | {"extratags": options["extratags"] + named + first_tags})
        first_tags = []
        if image.metadata.masked:
            hidden = np.ma.getmaskarray(plane)
            if hidden.ndim == 3:
                hidden = np.asarray(hidden.any(axis=0 if planar else -1))
            writer.write(~hidden, photometric="mask", subfiletype=tifffile.FILETYPE.MASK, metadata=None, software=False)


def _write_array(writer: tifffile.TiffWriter, image: Image, first_tags: list[Any], encoding: Encoding) -> None:
    """With tifffile's own description, which holds any axes in any order."""
    encoding.keep_only(_OF_PAGES | {Content.AXES, Content.ARRAY_NOTES})
    notes, planar = image.metadata.tiff.shaped or {}, image.metadata.tiff.planar
    options = page_options(image, encoding, planar=planar)
    options["extratags"] += [tag for tag in first_tags if tag[0] != _DESCRIPTION]
    if image.metadata.tiff.shaped is None or image.axes.startswith(image.stored_axes):
        page = page_shape(image, planar=planar)
        axes = spelled(image.plane_axes) + ("YX" if len(page) == 2 else "SYX" if planar else "YXS")
        shape = (*image.shape[: len(image.plane_axes)], *page)
        options["metadata"] = {**notes, "axes": axes}
        writer.write(stored_planes(image, planar=planar), shape=shape, dtype=image.units, **options)
        return
    for name in ("planarconfig", "extrasamples"):
        options.pop(name, None)
    options |= {"photometric": "minisblack", "metadata": {**notes, "axes": spelled(image.stored_axes)}}
    writer.write(reordered(image.pixels, image.axes, image.stored_axes), **options)
