"""A single Zarr array as an image, and a new array that is stored like the one it was made from."""

import base64
import math
import os
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from ....image.axes import bare_axes, layout
from ....image.metadata import Metadata, ZarrStorage
from ....image.model import Image
from ....support.errors import InputError
from ...metadata.kinds import Content
from .. import Encoding, Reading
from ..npy import guess_axes
from .dimension_names import letters_for, name_of
from .pixels import ZarrPixels, open_array, zarr

XARRAY_NAMES = "_ARRAY_DIMENSIONS"
_NODATA_KEYS = ("_FillValue", "missing_value", "nodata")
_VALUE_KEYS = ("scale_factor", "add_offset", "valid_range", "valid_min", "valid_max")
_NEW_CHUNK = 1024


def read(path: str, reading: Reading, names: Sequence[str] = (), letters: str | None = None) -> Image:
    """`names` and `letters` are those that an OME-Zarr gives to the array's axes."""
    array = open_array(path)
    reading.admit(math.prod(array.chunks) // 4)
    attributes: dict[str, Any] = dict(array.attrs)
    own = getattr(array.metadata, "dimension_names", None) or attributes.pop(XARRAY_NAMES, ())
    names = [str(name or "") for name in names or own]
    names = names if len(names) == array.ndim else []
    if names == [os.path.basename(os.path.normpath(path))]:
        raise InputError("it holds the coordinates of an axis, not an image; name the arrays that are images")
    letters, remarks = letters or letters_for(names), ()
    if reading.axes or not letters:
        letters, remarks = guess_axes(array.shape, reading)  # type: ignore[assignment]
    stored, axes = layout(letters)
    markers = list(_nodata(array, attributes))
    pixels = ZarrPixels(array, stored, axes, markers)
    metadata = Metadata(
        axis_names={} if reading.axes and letters != letters_for(names) else dict(zip(stored, names, strict=False)),
        nodata=markers[0] if markers else None,
        attributes=attributes,
        zarr=ZarrStorage(os.path.abspath(path), stored),
        remarks=remarks,
    )
    return Image(pixels, axes, pixels.dtype, metadata=metadata, array_axes=stored)


def _nodata(array: "zarr.Array[Any]", attributes: Mapping[str, Any]) -> Iterator[float]:
    """By the CF conventions, as xarray writes them. NaN needs no marker."""
    stated = [attributes[key] for key in _NODATA_KEYS if key in attributes]
    if XARRAY_NAMES in array.attrs and array.fill_value:  # In format 2 it is the fill value; but 0 is just Zarr's own.
        stated.append(array.fill_value)
    for value in stated:
        with suppress(TypeError, ValueError, struct.error):
            number = struct.unpack("<d", base64.b64decode(value))[0] if str(value).endswith("=") else float(value)
            if not math.isnan(number):
                yield float(number)


def create(folder: str, image: Image, encoding: Encoding) -> ZarrPixels:
    encoding.dropped |= {Content.CALIBRATION, Content.CHANNEL_NAMES, Content.SURROUNDINGS, Content.POSITION}
    axes, shape = image.stored_axes, tuple(map(image.length, image.stored_axes))
    # Names would turn a guess about a bare array into a statement.
    guessed = image.array_axes and not image.metadata.axis_names and len(axes) < 5 and axes == bare_axes(shape, False)
    names = None if guessed else [name_of(image, axis) for axis in axes]
    like = image.metadata.zarr
    return create_like(folder, image, axes, shape, like, names, _true_attributes(image, encoding))


def _true_attributes(image: Image, encoding: Encoding) -> dict[str, Any]:
    attributes, nodata = dict(image.metadata.attributes), image.metadata.nodata
    if image.metadata.rescaled:
        encoding.untrue += [f"attribute {key}" for key in _VALUE_KEYS if attributes.pop(key, None) is not None]
        attributes = {key: value for key, value in attributes.items() if key not in _NODATA_KEYS}
    if nodata is not None and math.isfinite(nodata) and (image.metadata.rescaled or not image.metadata.zarr):
        attributes["missing_value"] = nodata
    return attributes


def create_like(
    folder: str,
    image: Image,
    axes: str,
    shape: tuple[int, ...],
    like: ZarrStorage | None,
    names: Sequence[str] | None,
    attributes: Mapping[str, Any],
) -> ZarrPixels:
    """An empty array with `axes` in that order, and the format, chunks and codecs of the one that it is `like`."""
    planar = not axes.endswith("S")
    chunks = {axis: _NEW_CHUNK if axis in "YX" or (axis == "S" and not planar) else 1 for axis in axes}
    options: dict[str, Any] = {
        "dtype": image.units,
        "chunks": tuple(map(min, chunks.values(), shape)),
        "zarr_format": 3,
    }
    if like:
        options |= _storage(open_array(like.path), like.axes, axes, image)
    if image.metadata.nodata is not None and (image.metadata.rescaled or not like):
        options["fill_value"] = image.metadata.nodata
    if names and options["zarr_format"] == 2:
        attributes = {**attributes, XARRAY_NAMES: list(names)}
    elif names:
        options["dimension_names"] = [name or None for name in names]
    array = zarr.create_array(os.path.abspath(folder), shape=shape, attributes=dict(attributes), **options)
    return ZarrPixels(array, axes, image.axes)


def _storage(old: "zarr.Array[Any]", old_axes: str, axes: str, image: Image) -> dict[str, Any]:
    dtype = image.units

    def along_axes(sizes: Sequence[int]) -> tuple[int, ...]:
        return tuple(sizes[old_axes.index(axis)] if axis in old_axes else 1 for axis in axes)

    described: Any = old.metadata
    options = {"zarr_format": described.zarr_format, "chunks": along_axes(old.chunks), "compressors": old.compressors}
    if described.zarr_format == 2:
        options |= {
            "order": old.order,
            "chunk_key_encoding": {"name": "v2", "separator": described.dimension_separator},
        }
    else:
        options |= {"shards": old.shards and along_axes(old.shards), "chunk_key_encoding": described.chunk_key_encoding}
    same_type = old.dtype.newbyteorder("=") == dtype
    # Filters and serializers are made for one type and one order of axes, and some pack one range of values.
    if same_type and axes == old_axes and not image.unbounded and not image.metadata.rescaled:
        options |= {"dtype": old.dtype, "filters": old.filters, "serializer": old.serializer or "auto"}
    if same_type or (dtype.kind == "f" and old.dtype.kind == "f"):
        options["fill_value"] = old.fill_value
    return options
