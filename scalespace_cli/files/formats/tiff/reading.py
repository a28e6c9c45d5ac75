"""From a TIFF's series and pages to images."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from typing import BinaryIO

import tifffile
from tifffile import TiffFile, TiffPage, TiffPageSeries

from ....image.axes import UNNAMED, from_array, normalised_axes, with_leading_order
from ....image.metadata import UnreadPixels
from ....image.missing_pixels import with_colour_key, with_mask
from ....image.model import Image
from ....image.pieces import slices
from ....image.pointwise import pointwise
from ....support.errors import InputError
from ....windows.sources import ArrayOrSource, Source
from ...metadata import gdal_metadata
from ...random_access import reopenable_file
from .. import ReadOptions
from . import geotiff, imagej, ome_xml, photo_tags, vendors
from .opening import DIALECTS, arranged_series, opened, pages_outside, whole_pages
from .samples import SampleTags, interpreted
from .storage import is_overview, storage_of, with_quality
from .stored_pixels import StoredPixels

_PAGE_NAME = 285
_ASSOCIATED = ("Thumbnail", "Label", "Macro", "Overview", "thumbnail", "label image", "macro image")
"""What tifffile and Bio-Formats call the further pictures of a slide."""


def decode(stream: BinaryIO, read_options: ReadOptions) -> list[Image]:
    with opened(stream) as file:
        pages = whole_pages(file)
        found = arranged_series(file, pages)
        loose = pages_outside(found, pages)
        full = [page for page in loose if not page.is_reduced] if found or not pages[0].is_reduced else loose
        _check_support([*(series.keyframe for series in found), *full])
        stored, following = (
            StoredPixels(file, read_options, by_name=reopenable_file(stream) is not None),
            _reduced_after(pages, full),
        )
        images = [
            image
            for index, series in enumerate(found)
            for image in _from_series(file, stored, series, index, following)
        ]
        images += _from_pages(file, stored, full, following)
        unread = [f"{DIALECTS[series.kind]} metadata" for series in found if DIALECTS[series.kind]]
        unread += ["Micro-Manager metadata"] * file.is_micromanager
        unread += ["pages' own descriptions"] * photo_tags.differ_by_page(full)
        remarks = ["its description does not fit its pages, so they were read as plain pages"] * (
            not found and (file.is_imagej or pages[0].is_ome)
        )
        remarks += ["the images below its pages (SubIFDs) became pages"] * any(
            each.keyframe.is_subifd for each in found
        )
    return [
        image.with_metadata(unread=(*image.metadata.unread, *unread), remarks=(*image.metadata.remarks, *remarks))
        for image in images
    ]


def _check_support(pages: Sequence[TiffPage]) -> None:
    for page in (page for page in pages if page.dtype is None):
        raise NotImplementedError(f"samples of {page.bitspersample} bits in format {page.sampleformat}")
    for compression in {page.compression for page in pages}:
        if isinstance(compression, tifffile.COMPRESSION) and compression not in tifffile.TIFF.DECOMPRESSORS:
            raise InputError(f"its compression is {compression.name}, which is not read here; save it with LZW or none")


def _reduced_after(pages: Sequence[TiffPage], full: Sequence[TiffPage]) -> dict[int, list[TiffPage]]:
    """The reduced pages that follow each picture, by its offset."""
    following: dict[int, list[TiffPage]] = {pages[0].offset: []}
    owner, kept = pages[0], {page.offset for page in full}
    for page in pages[1:]:
        if page.is_reduced and page.offset not in kept:
            following.setdefault(owner.offset, []).append(page)
        elif not page.is_mask:
            owner = page
    return following


def _from_series(
    file: TiffFile, stored: StoredPixels, series: TiffPageSeries, index: int, following: Mapping[int, list[TiffPage]]
) -> list[Image]:
    if "X" not in series.axes:
        raise InputError(f"its axes are {series.axes}, with no X; save it again with the axes named as in ZYX")
    page, levels = series.keyframe, [level.keyframe for level in series.levels[1:]]
    smaller = levels or following.get(page.offset, [])
    with ExitStack() as stack:
        if (handle := page.parent.filehandle).closed:  # The series starts in another file of the data set.
            handle.open()
            stack.callback(handle.close)
        image = _as_image(file, stored.of_series(series), series.axes, page, smaller, measured=series.kind != "shaped")
    named = {axis: "" for axis in image.leading_axes if axis not in UNNAMED}
    others = {page.parent.filehandle.path for page in series if page} if series.is_multifile else set()
    image = image.with_metadata(axis_names=named, other_files=tuple(sorted(others - {file.filehandle.path})))
    if series.name in _ASSOCIATED and index:
        image = image.with_metadata(is_associated=True)
    if file.is_imagej:
        image = imagej.described(image, file)
    if series.kind == "ome":
        return [ome_xml.described(image, file, index)]
    if series.kind == "shaped":
        return [_with_shaped_description(image, (file.shaped_metadata or ())[index:], series)]
    return _positions(vendors.described(image, file, series.kind))


def _with_shaped_description(image: Image, descriptions: Sequence[dict[str, object]], series: TiffPageSeries) -> Image:
    own = {key: value for key, value in (descriptions or [{}])[0].items() if key not in ("shape", "axes", "truncated")}
    order = None if series.axes.endswith("SYX") else normalised_axes(series.axes)[0]
    return replace(image, array_axes=order).with_metadata(tiff=image.metadata.tiff._replace(shaped=own))


def _positions(image: Image) -> list[Image]:
    """A stage position is an image of its own."""
    if "R" not in image.axes:
        return [image]
    return [replace(part, array_axes=None) for part in slices(with_leading_order(image, "R").with_metadata(labels=()))]


def _from_pages(
    file: TiffFile, stored: StoredPixels, pages: Sequence[TiffPage], following: Mapping[int, list[TiffPage]]
) -> list[Image]:
    """Pages that follow one another and are alike make one image. A mask belongs to the page before it."""
    masks = {
        page.offset: mask
        for page, mask in pairwise(pages)
        if mask.is_mask and not page.is_mask and mask.shaped[2:4] == page.shaped[2:4]
    }
    pictures = [page for page in pages if page not in masks.values()] if masks else pages
    images = []
    for _, alike in groupby(pictures, lambda page: (_kind(page), page.offset in masks)):
        run = list(alike)
        letters = "I" * (len(run) > 1) + run[0].axes
        smaller = following.get(run[0].offset, [])
        image = _as_image(file, stored.of_pages(run), letters, run[0], smaller, measured=geotiff.is_map(run[0]))
        if run[0].offset in masks:
            image = with_mask(image, stored.of_pages([masks[page.offset] for page in run]))
        labels = tuple(str(page.tags.valueof(_PAGE_NAME, "")) for page in run)
        images.append(image.with_metadata(labels=labels if any(labels) and len(run) == image.plane_count else ()))
    return images


def _kind(page: TiffPage) -> tuple[object, ...]:
    table = None if page.colormap is None else page.colormap.tobytes()
    layout = page.shaped, page.dtype, page.bitspersample, page.photometric, page.extrasamples, table
    of_map = geotiff.geographic_tags(page), geotiff.band_notes(page), str(geotiff.nodata(page))
    return layout, page.resolution, page.iccprofile, photo_tags.orientation(page), of_map


def _as_image(
    file: TiffFile, pixels: ArrayOrSource, letters: str, page: TiffPage, smaller: Sequence[TiffPage], *, measured: bool
) -> Image:
    """`measured` values come from an instrument, and are not to be changed into what a viewer shows."""
    of_a_vendor = file.is_micromanager or any(
        getattr(file, f"is_{flag}") for flag, vendor in DIALECTS.items() if vendor
    )
    smaller = smaller or [each.aspage() for each in page.pages or ()]
    metadata = photo_tags.metadata_of(page, of_a_vendor=of_a_vendor)._replace(tiff=storage_of(file, page, smaller))
    metadata = with_quality(metadata, page)._replace(is_associated=page.is_reduced)
    others = [_name_of_smaller(other, page) for other in smaller if not is_overview(other, page)]
    metadata = metadata._replace(unread=(*metadata.unread, *others))
    stored = geotiff.described(replace(from_array(pixels, letters), metadata=metadata, array_axes=None), page)
    interpret = partial(interpreted, SampleTags.of(page), measured=measured)
    image = pointwise(stored, interpret) if isinstance(pixels, Source) else interpret(stored)
    return with_colour_key(image, gdal_metadata.colour_key(image.metadata.band_notes))


def _name_of_smaller(other: TiffPage, page: TiffPage) -> str:
    """A preview has the proportions of its page. A slide's label has not, and is a picture in its own right."""
    shares = other.imagelength / max(page.imagelength, 1), other.imagewidth / max(page.imagewidth, 1)
    return "previews" if max(shares) < min(1, 1.05 * min(shares)) else UnreadPixels("further pictures")
