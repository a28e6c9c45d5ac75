"""Reading the georeferencing of a Zarr array into GeoTIFF tags.

It may come from our record of a GeoTIFF, the GeoZarr `proj:` and `spatial:` conventions, GDAL's `_CRS`, a CF grid
mapping as rioxarray writes it, or coordinate arrays. Programs often copy attributes that they have made stale, so the
sources are checked against each other. The standard attributes stay in the image's metadata whether or not they were
understood: another Zarr can keep them, and any other format reports their loss.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ....image.model import Image, Samples
from ...metadata import georeferencing as geo
from ...metadata.kinds import Content
from ...metadata.zarr_attributes import (
    BAND_COLOURS,
    CRS_KEYS,
    PICTURE_COLOURS,
    has_georeferencing,
    without_georeferencing,
)
from . import geotiff_record
from .crs import classified, is_wkt, stated_crs
from .dimension_names import letters_for
from .geotiff_record import Record
from .map_grid import find_transform, is_close
from .map_source import LATITUDE, MapSource, names_bands


def georeferenced(image: Image, source: MapSource) -> Image:
    """`image` with the tags, pixel size and kinds of bands that `source` gives it."""
    record = _record(source)
    attributes = {key: value for key, value in source.attributes.items() if key != geotiff_record.KEY}
    image = _with_bands(image, record, attributes)
    dimensions = _map_dimensions(image, source.names)
    if dimensions is None:
        image = image.with_metadata(attributes=attributes, remarks=(*image.metadata.remarks, *source.remarks))
        if source.names and not image.metadata.axis_names:  # --axes renames the dimensions that the attributes name.
            unread = (*image.metadata.unread, Content.GEOGRAPHY.value)
            return image.with_metadata(attributes=without_georeferencing(attributes), unread=unread)
        return image
    try:
        values = _tag_values(source, record, dimensions, (image.length("Y"), image.length("X")))
    except ValueError as error:
        values = {}
        source.remarks.append(f"its place on the map was not read, because {error}")
    attributes = _with_own_crs(attributes, source.grid_mapping)
    if not has_georeferencing(attributes) and not values and any(map(source.group.has_array, dimensions)):
        attributes["spatial:dimensions"] = list(dimensions)  # Marks it as a map, so that the loss is reported.
    steps = geo.pixel_size(values)
    if dimensions[0].lower() in LATITUDE:
        steps = {axis: step._replace(unit=step.unit or "degree") for axis, step in steps.items()}
    return replace(image, calibration=steps).with_metadata(
        geographic_tags=geo.as_tags(values), attributes=attributes, remarks=(*image.metadata.remarks, *source.remarks)
    )


def _record(source: MapSource) -> Record | None:
    if geotiff_record.KEY not in source.attributes:
        return None
    try:
        return Record.from_json(source.attributes[geotiff_record.KEY])
    except ValueError as error:
        source.remarks.append(
            f"its attribute {geotiff_record.KEY}, which records its place on the map and its bands, "
            f"was ignored, because {error}"
        )
        return None


def _with_bands(image: Image, record: Record | None, attributes: Mapping[str, Any]) -> Image:
    bands = image.length("S")
    if record and image.metadata.nodata is None:
        image = image.with_metadata(nodata=record.nodata if image.file_dtype.kind == "f" else None)
    if record and record.shape[2] == bands:
        return replace(image, samples=record.samples).with_metadata(band_notes=record.gdal_metadata)
    if record and "<Item" in record.gdal_metadata:
        image = image.with_metadata(unread=(*image.metadata.unread, Content.BAND_NOTES.value))
    colours = attributes.get(BAND_COLOURS)
    if colours in PICTURE_COLOURS and len(colours) == bands:
        return replace(image, samples=Samples.of_picture(bands))
    # Without this, three or four bands would be written to a TIFF as red, green and blue.
    return replace(image, samples=Samples("grey")) if names_bands(image.metadata.axis_names.get("S", "")) else image


def _map_dimensions(image: Image, names: Sequence[str]) -> tuple[str, str] | None:
    """The names of the image's Y and X. None if those are not the dimensions that the file georeferences."""
    stored = image.stored_axes
    implied = letters_for(names) or "YX".rjust(len(stored), "Q")
    if "Y" not in stored or any(stored.index(axis) != implied.find(axis) for axis in "YX"):
        return None
    return (names[stored.index("Y")], names[stored.index("X")]) if names else ("", "")


def _with_own_crs(attributes: dict[str, Any], grid_mapping: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes, with the grid mapping's WKT where GDAL looks for it, since the output has no grid mapping."""
    wkt = _wkt_of(grid_mapping)
    if not wkt:
        return attributes
    return {key: value for key, value in attributes.items() if key not in CRS_KEYS} | {"_CRS": {"wkt": wkt}}


def _wkt_of(grid_mapping: Mapping[str, Any]) -> str | None:
    return next((grid_mapping[key] for key in ("crs_wkt", "spatial_ref") if is_wkt(grid_mapping.get(key))), None)


def _tag_values(
    source: MapSource, record: Record | None, dimensions: tuple[str, str], shape: tuple[int, int]
) -> geo.TagValues:
    """Empty if the grid is not affine. Raises ValueError if the attributes are malformed or contradictory."""
    # A program that writes a grid mapping keeps it current, but copies other attributes without reading them.
    crs = stated_crs(source.grid_mapping if _wkt_of(source.grid_mapping) else source.attributes)
    transform = find_transform(source, dimensions, shape)
    if record and record.tags:
        recorded = geo.affine_transform(record.tags)
        same_grid = transform is None or (recorded is not None and is_close(transform, recorded, shape))
        is_stated = _wkt_of(source.grid_mapping) or any(map(source.attributes.get, CRS_KEYS))
        same_crs = not is_stated or (crs.code if crs else None) == geo.epsg_code(record.tags)
        if record.shape[:2] == shape and same_grid and same_crs:
            return record.tags
        if transform is None:
            raise ValueError("its size or its coordinate system has changed since that was recorded")
        if geo.defines_crs(record.tags) or geo.RPC_COEFFICIENTS in record.tags:
            source.remarks.append(
                f"its attribute {geotiff_record.KEY} is out of date, so its place on the map was read without it"
            )
    if transform is None:
        return {}
    pixel_is_point = source.attributes.get("spatial:registration") == "node" or (
        source.attributes.get("AREA_OR_POINT") == "Point"
    )
    return geo.values_for(transform, crs and classified(crs, transform, shape), pixel_is_point=pixel_is_point)
