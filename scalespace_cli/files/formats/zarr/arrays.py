"""Reading a single Zarr array as an image, and creating one with the input's chunks and codecs."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....image.axes import bare_axes, normalised_axes
from ....image.metadata import Metadata, ZarrStorage
from ....image.model import Image
from ....support.arrays import Array
from ....support.errors import InputError
from ....windows import scheduler
from ....windows.sources import ArrayOrSource, Mapped, as_source
from ...metadata import gdal_metadata
from ...metadata.kinds import Content
from ...metadata.zarr_attributes import BAND_COLOURS, NODATA_KEYS
from .. import Encoding, ReadOptions
from ..npy import as_numbers, guess_axes
from . import geotiff_record
from .chunking import default_chunks, tiled_chunks
from .dimension_names import letters_for, name_of
from .map_reading import georeferenced
from .map_source import MapSource
from .map_writing import map_dimension_names, with_georeferencing
from .packing import Packing
from .parent_group import ParentGroup
from .pixels import ZarrPixels, has_fill_value, node, open_array, zarr

XARRAY_NAMES = "_ARRAY_DIMENSIONS"
_SCALING_KEYS = ("scale_factor", "add_offset", "valid_range", "valid_min", "valid_max")


def read(path: str, read_options: ReadOptions, names: Sequence[str] = (), letters: str | None = None) -> Image:
    """`names` and `letters` are those that an OME-Zarr gives to the array's axes."""
    array, is_ome_level = open_array(path), bool(names)
    read_options.check_size(math.prod(array.chunks) // 4)
    attributes: dict[str, Any] = dict(array.attrs)
    own_names = getattr(array.metadata, "dimension_names", None) or attributes.pop(XARRAY_NAMES, ())
    names = [str(name or "") for name in names or own_names]
    names = names if len(names) == array.ndim else []
    if names == [os.path.basename(os.path.normpath(path))]:
        raise InputError("it holds the coordinates of an axis, not an image; name the arrays that are images")
    fill_value = array.fill_value if not is_ome_level and _fill_value_is_nodata(array, path) else None
    packing, attributes = Packing.of(as_numbers(np.empty(0, array.dtype)).dtype, attributes, fill_value)
    map_source = None if is_ome_level else MapSource.find(path, names, attributes)
    letters, remarks = letters or letters_for(names), ()
    if map_source and letters:
        letters = map_source.with_bands_as_samples(letters)
    if read_options.axes or not letters:
        letters, remarks = guess_axes(array.shape, read_options)  # type: ignore[assignment]
    stored, axes = normalised_axes(letters)
    pixels = ZarrPixels(array, stored, axes, packing)
    metadata = Metadata(
        axis_names={}
        if read_options.axes and letters != letters_for(names)
        else dict(zip(stored, names, strict=False)),
        nodata=next(iter(packing.nodata), None),
        attributes=attributes,
        zarr=ZarrStorage(os.path.abspath(path), stored),
        remarks=remarks + _remarks_on_values(array),
    )
    image = Image(pixels, axes, pixels.dtype, metadata=metadata, array_axes=stored)
    return georeferenced(image, map_source) if map_source else image


def _remarks_on_values(array: "zarr.Array[Any]") -> tuple[str, ...]:
    if not {"flag_values", "flag_masks"}.isdisjoint(array.attrs):
        return ("its values are numbers of classes, which a filter averages, so its flag_meanings may no longer fit",)
    return ("its true and false became 255 and 0",) * (array.dtype == bool)


def _fill_value_is_nodata(array: "zarr.Array[Any]", path: str) -> bool:
    """It is to GDAL, and in format 2 to xarray. To other writers, and in an OME-Zarr, it is only a chunk's default."""
    keys = set(array.attrs)
    by_xarray = XARRAY_NAMES in keys and array.metadata.zarr_format == 2
    by_gdal = keys & {"_CRS", BAND_COLOURS} and keys.isdisjoint({geotiff_record.KEY, *NODATA_KEYS})
    return (
        bool(by_xarray or by_gdal)
        and has_fill_value(path)
        and {"multiscales", "ome"}.isdisjoint(ParentGroup(path).attributes)
    )


def create(folder: str, image: Image, encoding: Encoding) -> ZarrPixels:
    encoding.dropped |= {Content.CALIBRATION, Content.CHANNEL_NAMES, Content.SURROUNDINGS, Content.POSITION}
    axes, shape = image.stored_axes, tuple(map(image.length, image.stored_axes))
    # Axes that were only guessed from the shape stay unnamed, so that the output does not state the guess as a fact.
    guessed = image.array_axes and not image.metadata.axis_names and len(axes) < 5 and axes == bare_axes(shape, False)
    names = None if guessed else [name_of(image, axis) for axis in axes]
    if image.metadata.geographic_tags:
        names = map_dimension_names(image)
    attributes = with_georeferencing(_valid_attributes(image, encoding), image, names or (), folder, encoding)
    return create_like(folder, image, axes, shape, image.metadata.zarr, names, attributes, encoding.tile)


def warning_of_zeros(image: Image) -> ArrayOrSource:
    """The pixels. GDAL takes the fill value that format 3 requires for no-data, so zeros in them earn a warning."""
    like, metadata = image.metadata.zarr, image.metadata
    is_at_risk = metadata.geographic_tags and metadata.nodata is None and image.file_dtype.kind != "f"
    if not is_at_risk or (like and has_fill_value(like.path)):
        return image.data
    return Mapped(as_source(image.data), _warn_of_zeros, image.shape[-1], image.data.dtype)


def _warn_of_zeros(pixels: Array) -> Array:
    if not pixels.all():
        scheduler.warn("GDAL will take its zeros for no-data; write a TIFF, or add --depth float --keep-units")
    return pixels


def _valid_attributes(image: Image, encoding: Encoding) -> dict[str, Any]:
    """The input's attributes without those that rescaling has invalidated, and with the output's no-data value."""
    attributes, nodata = dict(image.metadata.attributes), image.metadata.nodata
    if not image.metadata.zarr and not image.metadata.rescaled:
        attributes |= gdal_metadata.scaling_as_attributes(image.metadata.band_notes, image.shape[-1])
    if image.metadata.rescaled:
        encoding.stale += [f"attribute {key}" for key in _SCALING_KEYS if attributes.pop(key, None) is not None]
        attributes = {key: value for key, value in attributes.items() if key not in NODATA_KEYS}
    like = image.metadata.zarr
    as_fill_value = like and node(like.path)["zarr_format"] == 2 and image.metadata.axis_names
    if nodata is not None and math.isfinite(nodata) and attributes.keys().isdisjoint(NODATA_KEYS) and not as_fill_value:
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
    tile: int | None = None,
) -> ZarrPixels:
    """An empty array with `axes` in that order, and the format, chunks and codecs of the array `like`.

    `tile` overrules the chunks along Y and X, and turns sharding off.
    """
    options: dict[str, Any] = {"dtype": image.file_dtype, "chunks": default_chunks(axes, shape), "zarr_format": 3}
    if like:
        options |= _storage_options(open_array(like.path), like.axes, axes, image)
    if tile is not None:
        options |= {"chunks": tiled_chunks(options["chunks"], axes, shape, tile), "shards": None}
    if image.metadata.nodata is not None and (image.metadata.rescaled or "fill_value" not in options):
        options["fill_value"] = image.metadata.nodata
    elif names and options["zarr_format"] == 2 and image.metadata.nodata is None and not image.metadata.multiscale:
        old = options.get("fill_value")  # xarray would take any number there for no-data.
        options["fill_value"] = old if old is not None and math.isnan(old) else None
    elif image.metadata.geographic_tags and image.file_dtype.kind == "f" and not like:
        options["fill_value"] = math.nan  # GDAL takes the fill value for no-data, and the default would hide zeros.
    if names and options["zarr_format"] == 2:
        attributes = {**attributes, XARRAY_NAMES: list(names)}
    elif names:
        options["dimension_names"] = [name or None for name in names]
    array = zarr.create_array(os.path.abspath(folder), shape=shape, attributes=dict(attributes), **options)
    return ZarrPixels(array, axes, image.axes)


def _storage_options(old: "zarr.Array[Any]", old_axes: str, axes: str, image: Image) -> dict[str, Any]:
    """The arguments of `zarr.create_array` that store `image` as `old` is stored."""
    dtype = image.file_dtype

    def along_axes(sizes: Sequence[int]) -> tuple[int, ...]:
        return tuple(sizes[old_axes.index(axis)] if axis in old_axes else 1 for axis in axes)

    stored: Any = old.metadata
    options = {"zarr_format": stored.zarr_format, "chunks": along_axes(old.chunks), "compressors": old.compressors}
    if stored.zarr_format == 2:
        options |= {"order": old.order, "chunk_key_encoding": {"name": "v2", "separator": stored.dimension_separator}}
    else:
        options |= {"shards": old.shards and along_axes(old.shards), "chunk_key_encoding": stored.chunk_key_encoding}
    same_type = old.dtype.newbyteorder("=") == dtype
    # Filters and serializers depend on the data type and axis order. Some, like FixedScaleOffset, also on the range.
    if same_type and axes == old_axes and not image.unbounded and not image.metadata.rescaled:
        options |= {"dtype": old.dtype, "filters": old.filters, "serializer": old.serializer or "auto"}
    if same_type or (dtype.kind == "f" and old.dtype.kind == "f"):
        options["fill_value"] = old.fill_value
    return options
