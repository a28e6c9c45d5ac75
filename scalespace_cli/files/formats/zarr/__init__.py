"""Zarr arrays and OME-Zarr images. Their pixels stay on disk, and are read and written a part at a time."""

import os
from collections.abc import Sequence

from ....image.model import Image
from ....support.errors import InputError
from ....support.phrasing import in_words
from ...atomic import is_stream, output_folder
from ...conversion import as_one
from ...metadata.kinds import Content
from .. import ZARR_FILE, Encoding, ReadOptions, is_zarr, is_zarr_axis
from . import arrays, ngff_reading, ngff_writing
from .pixels import is_array, node, open_array


def decode(path: str, read_options: ReadOptions) -> list[Image]:
    if is_array(path):
        return [arrays.read(path, read_options)]
    if images := ngff_reading.read(path, read_options):
        return images
    inside = sorted(name for name in os.listdir(path) if is_array(os.path.join(path, name)))
    inside.sort(key=lambda name: is_zarr_axis(os.path.join(path, name)))
    example = f", such as {os.path.join(path, inside[0])}" if inside else ""
    raise InputError(f"it is a Zarr group, but no OME-Zarr image; name one of the arrays inside it{example}")


def encode(path: str, images: Sequence[Image], encoding: Encoding) -> None:
    if len(images) > 1 and not _as_ngff(images, encoding) and len({image.shape for image in images}) == 1:
        images = [as_one(images, encoding.format)]
    _check_replaceable(path)
    parent = os.path.dirname(os.path.abspath(path))
    listed = os.path.exists(f"{parent}/.zmetadata") or node(parent).get("consolidated_metadata")
    like = images[0].metadata.zarr
    if listed and not (like and like.path == os.path.abspath(path) and _is_unchanged(images[0], like.path)):
        encoding.warn(
            "the group around it keeps a list of its arrays, with their old types and attributes; "
            "renew that with zarr.consolidate_metadata"
        )
    with output_folder(path) as folder:  # Absent chunks read as the fill value, so it gets its name only when whole.
        if _as_ngff(images, encoding):
            ngff_writing.write(folder, images, encoding)
        elif len(images) == 1:
            encoding.dropped.add(Content.OVERVIEWS)
            arrays.create(folder, images[0], encoding).fill(arrays.warning_of_zeros(images[0]))
        else:
            raise InputError("its images fit neither one array nor an OME-Zarr; give one of them, or write .ome.tif")


def _is_unchanged(image: Image, path: str) -> bool:
    old = open_array(path)
    has_same_attributes = not (image.metadata.stripped or image.metadata.unread)
    return has_same_attributes and (old.dtype, old.shape) == (
        image.file_dtype,
        tuple(map(image.length, image.stored_axes)),
    )


def _as_ngff(images: Sequence[Image], encoding: Encoding) -> bool:
    metadata = images[0].metadata
    wanted = encoding.format.name == "ome-zarr" or bool(metadata.ome or metadata.multiscale)
    if wanted and not all(map(ngff_writing.fits, images)):
        encoding.warn(
            "OME-Zarr has room for only one axis beside time and space, so it was written as a plain Zarr array "
            "with named axes"
        )
        return False
    return wanted


def _check_replaceable(path: str) -> None:
    if is_stream(path):
        raise InputError("a Zarr is a folder, and cannot be piped; give it a name")
    if not os.path.lexists(path) or (os.path.isdir(path) and not os.listdir(path)):
        return
    # Any other group would take all its arrays with it.
    if not is_zarr(path) or not (is_array(path) or any(ngff_reading.image_groups(path))):
        raise InputError(f"{path} is not a Zarr array or image, so it is not replaced by one; choose another name")
    strangers = [
        name for name in sorted(os.listdir(path)) if not ZARR_FILE.fullmatch(name) and name not in ngff_writing.CLUTTER
    ]
    if is_array(path) and strangers:
        raise InputError(
            f"{path} also holds {in_words(strangers[:3])}, which would be lost; move that out, or give another -o"
        )
