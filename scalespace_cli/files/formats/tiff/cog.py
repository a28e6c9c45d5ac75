"""Cloud Optimized GeoTIFF: a tiled TIFF with overviews, laid out so that a reader needs few requests for any part.

All the directories come first. The tiles follow from the smallest overview to the full image, each in rows.
"""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ....image.axes import describe_axes, reordered
from ....image.metadata import Overview
from ....image.model import Image, Samples
from ....support.errors import InputError
from ...random_access import read_at
from .page_sinks import SegmentedPages


def structural_metadata(*, masked: bool) -> bytes:
    """The note after the header by which GDAL knows the layout."""
    lines = [
        "LAYOUT=IFDS_BEFORE_DATA",
        "BLOCK_ORDER=ROW_MAJOR",
        "BLOCK_LEADER=SIZE_AS_UINT4",
        "BLOCK_TRAILER=LAST_4_BYTES_REPEATED",
        "KNOWN_INCOMPATIBLE_EDITION=NO\n ",  # The space leaves room for YES, which GDAL writes if it edits the file.
    ]
    note = "\n".join(lines) + "MASK_INTERLEAVED_WITH_IMAGERY=YES\n" * masked
    return f"GDAL_STRUCTURAL_METADATA_SIZE={len(note):06} bytes\n{note}".encode()


def as_one_plane(images: Sequence[Image]) -> Image:
    """The planes of an image with one sample, such as an array of (band, y, x), become its bands."""
    image = images[0]
    axes = [axis for axis in image.leading_axes if image.length(axis) > 1]
    if len(images) > 1 or len(axes) + (image.shape[-1] > 1) > 1:
        what = f"{len(images)} images" if len(images) > 1 else f"the axes {describe_axes(image)}"
        raise InputError(
            f"a Cloud Optimized GeoTIFF holds one plane of bands, and it has {what}; leave out --format cog"
        )
    data = reordered(image.data, image.axes, "YX" + (axes[0] if axes else "S"))
    flat = replace(image, data=data, axes="YXS", array_axes=None, samples=Samples("grey") if axes else image.samples)
    return flat.with_metadata(labels=())


def overviews(size: Sequence[int], tile: tuple[int, int], own: Sequence[Overview]) -> list[Overview]:
    """The input's, if it has any. Otherwise the size is halved until it fits in a tile."""
    found, factor = list(own), 1
    while not own and any(Overview(factor).length(length) > side for length, side in zip(size, tile, strict=True)):
        factor *= 2
        found.append(Overview(factor))
    return found


def copy_tiles(levels: Sequence[Sequence[SegmentedPages]], scratch: BinaryIO, stream: BinaryIO) -> None:
    """From `scratch` to the end of the file. Each of `levels` is its pages, and its mask if it has one."""
    end = stream.seek(0, io.SEEK_END)
    for level in reversed(levels):
        for index in np.ndindex(level[0].offsets.shape):
            for pages in level:
                data = read_at(scratch, int(pages.offsets[index]), int(pages.sizes[index]))
                stream.writelines([len(data).to_bytes(4, "little"), data, data[-4:].rjust(4, b"\0")])
                pages.offsets[index], end = end + 4, end + len(data) + 8
