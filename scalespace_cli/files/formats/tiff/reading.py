"""From a TIFF's series and pages to images."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import BinaryIO

import numpy as np
import tifffile
from tifffile import TiffFile, TiffPage, TiffPageSeries

from ....image.axes import UNNAMED, arranged, from_array, layout
from ....image.metadata import Metadata, TiffStorage
from ....image.model import Image
from ....image.nodata import with_nan
from ....image.pieces import slices
from ....support.arrays import Array
from ....support.errors import InputError
from ....support.threads import thread_count
from .. import Reading
from . import geotiff, imagej, ome_xml, photo_tags, vendors
from .opening import DIALECTS, arranged_series, opened, pages_outside, whole_pages
from .samples import interpreted

_PAGE_NAME = 285


def decode(stream: BinaryIO, reading: Reading) -> list[Image]:
    with opened(stream) as file:
        pages = whole_pages(file)
        found = arranged_series(file, pages)
        loose = pages_outside(found, pages)
        full = [page for page in loose if not page.is_reduced] if found or not pages[0].is_reduced else loose
        reading.admit(sum(_claim(series.keyframe, series.size) for series in found) + sum(map(_claim, full)))
        _check_support([*(series.keyframe for series in found), *full])
        images = [image for index, series in enumerate(found) for image in _from_series(file, series, index)]
        images += _from_pages(file, full)
        unread = [f"{DIALECTS[series.kind]} metadata" for series in found if DIALECTS[series.kind]]
        unread += ["Micro-Manager metadata"] * file.is_micromanager
        if len(full) < len(loose) or any(len(series.levels) > 1 for series in found) or pages[0].subifds:
            unread.append("overviews")
        unread += ["pages' own descriptions"] * photo_tags.differ_by_page(full)
        remarks = ["its description does not fit its pages, so they were read as plain pages"] * (
            not found and (file.is_imagej or pages[0].is_ome)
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


def _claim(page: TiffPage, samples: int | None = None) -> int:
    """In pixels. A vast tile takes memory too, however little of it is used."""
    return max((samples or page.size) // min(page.samplesperpixel, 4), math.prod(page.chunks) // 16)


def _from_series(file: TiffFile, series: TiffPageSeries, index: int) -> list[Image]:
    array = series.asarray(maxworkers=thread_count())
    if array.shape != series.shape:
        raise ValueError("its planes do not fill the shape that it states")
    if "X" not in series.axes:
        raise InputError(f"its axes are {series.axes}, with no X; save it again with the axes named as in ZYX")
    image = _as_image(file, array, series.axes, series.keyframe, measured=series.kind != "shaped")
    named = {axis: "" for axis in image.plane_axes if axis not in UNNAMED}
    others = {page.parent.filehandle.path for page in series if page} if series.is_multifile else set()
    image = image.with_metadata(axis_names=named, other_files=tuple(sorted(others - {file.filehandle.path})))
    if file.is_imagej:
        image = imagej.described(image, file)
    if series.kind == "ome":
        return [ome_xml.described(image, file, index)]
    if series.kind == "shaped":
        return [_with_shaped_description(image, (file.shaped_metadata or ())[index:], series)]
    return _positions(vendors.described(image, file, series.kind))


def _with_shaped_description(image: Image, descriptions: Sequence[dict[str, object]], series: TiffPageSeries) -> Image:
    own = {key: value for key, value in (descriptions or [{}])[0].items() if key not in ("shape", "axes", "truncated")}
    order = None if series.axes.endswith("SYX") else layout(series.axes)[0]
    return replace(image, array_axes=order).with_metadata(tiff=replace(image.metadata.tiff, shaped=own))


def _positions(image: Image) -> list[Image]:
    """A stage position is an image of its own."""
    if "R" not in image.axes:
        return [image]
    return [replace(part, array_axes=None) for part in slices(arranged(image, "R").with_metadata(labels=()))]


def _from_pages(file: TiffFile, pages: Sequence[TiffPage]) -> list[Image]:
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
        image = _as_image(file, _stack(run), letters, run[0], measured=geotiff.is_map(run[0]))
        if run[0].offset in masks:
            hidden = _stack([masks[page.offset] for page in run])[..., None] == 0
            image = image.holding(with_nan(image.pixels, hidden)).with_metadata(masked=True)
        labels = tuple(str(page.tags.valueof(_PAGE_NAME, "")) for page in run)
        images.append(image.with_metadata(labels=labels if any(labels) and len(run) == image.plane_count else ()))
    return images


def _kind(page: TiffPage) -> tuple[object, ...]:
    table = None if page.colormap is None else page.colormap.tobytes()
    layout = page.shaped, page.dtype, page.bitspersample, page.photometric, page.extrasamples, table
    return layout, page.resolution, page.iccprofile, photo_tags.orientation(page), geotiff.geographic_tags(page)


def _stack(pages: Sequence[TiffPage]) -> Array:
    if len(pages) == 1:
        return _decoded(pages[0])
    array = np.empty((len(pages), *pages[0].shape), pages[0].dtype)
    for plane, page in zip(array, pages, strict=True):
        plane[...] = _decoded(page)
    return array


def _decoded(page: TiffPage) -> Array:
    try:
        array = page.asarray(maxworkers=thread_count())
    except RuntimeError as error:
        if "Bogus JPEG colorspace" in str(error):
            raise NotImplementedError("a JPEG for each colour") from error
        raise
    if page.compression == tifffile.COMPRESSION.LERC and array.dtype.kind == "f":
        array[geotiff.lerc_gaps(page)] = np.nan
    return array


def _as_image(file: TiffFile, array: Array, letters: str, page: TiffPage, *, measured: bool) -> Image:
    """`measured` values come from an instrument, and are not to be changed into what a viewer shows."""
    of_a_maker = file.is_micromanager or any(getattr(file, f"is_{flag}") for flag, maker in DIALECTS.items() if maker)
    storage = TiffStorage(big=file.is_bigtiff, planar=page.axes.startswith("S"))
    metadata: Metadata = replace(photo_tags.metadata_of(page, of_a_maker=of_a_maker), tiff=storage)
    stored = replace(from_array(array, letters), metadata=metadata, array_axes=None)
    return geotiff.described(interpreted(stored, page, measured=measured), stored, page)
