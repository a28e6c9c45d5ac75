"""Choosing the dialect in which images are written, and the two simplest: plain pages, and tifffile's arrays."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, BinaryIO

from ....image.axes import SCALE, UNNAMED, in_tifffile_letters, normalised_axes, reordered
from ....image.model import Image, Samples
from ...metadata.exif import Exif
from ...metadata.kinds import Content
from .. import Encoding
from . import cog, imagej
from .coding import ByteOrder, coding_for
from .page_options import page_options
from .photo_tags import exif_first
from .writer import Writer, needs_bigtiff, new_tiff

_DESCRIPTION, _PAGE_NAME = 270, 285
_OF_MAPS = {Content.GEOGRAPHY, Content.BAND_NOTES, Content.NODATA}
_OF_PHOTOGRAPHS = {Content.EXIF, Content.XMP, Content.IPTC, Content.PHOTOSHOP}
_OF_PAGES = frozenset(
    {*_OF_PHOTOGRAPHS, Content.PROFILE, Content.RESOLUTION, Content.COLOUR_TABLE, Content.OVERVIEWS, *_OF_MAPS}
)

_Write = Callable[[Writer, Image, list[Any], Encoding], None]


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    dialect = {"ome-tiff": "ome", "cog": "cog"}.get(encoding.format.name) or _dialect(images)
    was_cog = images[0].metadata.tiff.cloud_optimized and encoding.tile != 0
    if dialect == "cog" or (dialect == "pages" and was_cog and len(images) == images[0].plane_count == 1):
        _write_cog(stream, cog.as_one_plane(images), encoding)
        return
    if images[0].metadata.imagej and not images[0].metadata.ome and dialect != "imagej" and SCALE in images[0].axes:
        name = "OME-TIFF" if dialect == "ome" else "a plain array"
        encoding.warn(f"ImageJ has no axis left for the scales, beside time and depth, so it was written as {name}")
    if dialect == "ome":
        from . import ome

        ome.write(stream, images, encoding)
    elif dialect == "imagej":
        imagej.write(stream, images[0], encoding)
    else:
        _write_plainly(stream, images, _write_pages if dialect == "pages" else _write_array, encoding)


def _write_cog(stream: BinaryIO, image: Image, encoding: Encoding) -> None:
    encoding.dropped.add(Content.EXIF)  # It would have to lie where GDAL's note does.
    with new_tiff(
        stream, encoding, big=needs_bigtiff([image], encoding) or image.metadata.tiff.big, cloud_optimized=True
    ) as writer:
        writer.directories.filehandle.write(cog.structural_metadata(masked=image.metadata.masked))
        _write_pages(writer, image, [], encoding)


def _write_plainly(stream: BinaryIO, images: Sequence[Image], write: _Write, encoding: Encoding) -> None:
    big, block = needs_bigtiff(images, encoding) or images[0].metadata.tiff.big, images[0].metadata.exif
    exif = Exif(block) if block and not big else None
    if not exif or any(image.metadata.exif not in (None, block) for image in images):
        encoding.dropped.add(Content.EXIF)
    order: ByteOrder = ">" if exif and exif.order == ">" else "<"
    several = sum(image.plane_count for image in images) > 1
    with new_tiff(stream, encoding, big=big, order=order, several_pages=several) as writer, ExitStack() as stack:
        first_tags = stack.enter_context(exif_first(stream, writer.directories, exif)) if exif else []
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
    if metadata.tiff.shaped is not None or any(axis in UNNAMED[1:] for axis in first.leading_axes):
        return "array"
    in_order = [axis for axis in "TZC" if axis in first.leading_axes] == [a for a in first.leading_axes if a != "I"]
    if fits_imagej and in_order and imagej.is_native(first):
        return "imagej"
    return "ome" if fits_ome else "array"


def _is_pages(image: Image) -> bool:
    # Only plain pages can have a mask, and to lose that is worse than to lose the size of a pixel.
    calibrated = image.calibration and not (image.metadata.geographic_tags or image.metadata.masked)
    described = image.metadata.tiff.shaped is not None and (
        image.metadata.tiff.shaped or not image.axes.startswith(image.stored_axes)
    )
    return image.leading_axes in ("", *UNNAMED) and not calibrated and not described


def _write_pages(writer: Writer, image: Image, first_tags: list[Any], encoding: Encoding) -> None:
    encoding.keep_only(_OF_PAGES | {Content.LABELS, Content.MASK})
    options, by_page = page_options(image, encoding), []
    for label in image.metadata.labels or ("",) * image.plane_count:
        named = [(_PAGE_NAME, "s", 0, label.encode(), True)] if label else []
        by_page.append(options | {"extratags": options["extratags"] + named + first_tags})
        first_tags = []
    writer.add_pages(image, by_page)


def _write_array(writer: Writer, image: Image, first_tags: list[Any], encoding: Encoding) -> None:
    """Write an image with tifffile's own description, which holds any axes in any order."""
    encoding.keep_only(_OF_PAGES | {Content.AXES, Content.ARRAY_NOTES})
    options, axes = page_options(image, encoding), image.stored_axes
    options["extratags"] += [tag for tag in first_tags if tag[0] != _DESCRIPTION]
    in_order = image.metadata.tiff.shaped is None or image.axes.startswith(axes)
    if in_order:
        axes = image.leading_axes + (
            "YX" if image.shape[-1] == 1 else "SYX" if coding_for(image, encoding).planar else "YXS"
        )
    else:  # Its last two axes, whatever they are, make the pages.
        data = reordered(image.data, image.axes, axes)[..., None]
        image = replace(
            image, data=data, axes=normalised_axes("Q" * (len(axes) - 2) + "YX")[1], samples=Samples("grey")
        )
    options["metadata"] = {**(image.metadata.tiff.shaped or {}), "axes": in_tifffile_letters(axes)}
    writer.add_series(image, image.shape[:-3], options, with_overviews=in_order)
