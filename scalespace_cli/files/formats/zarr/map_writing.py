"""The attributes that georeference a new Zarr array: a record of its GeoTIFF tags, and what other programs read."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ....image.model import Image
from ....support.errors import InputError
from ...metadata import gdal_metadata
from ...metadata import georeferencing as geo
from ...metadata.kinds import Content
from ...metadata.zarr_attributes import (
    CONVENTIONS,
    CRS_KEYS,
    GRID_MAPPING,
    PROJ_UUID,
    SPATIAL_UUID,
    declared_conventions,
    describes_grid,
    has_georeferencing,
    uuid_of,
    without_georeferencing,
)
from .. import Encoding
from . import geotiff_record
from .crs import EPSG_URL
from .dimension_names import name_of
from .geotiff_record import Record
from .map_source import MapSource
from .parent_group import ParentGroup
from .pixels import open_array

_CONVENTIONS = {
    "proj": (PROJ_UUID, "Coordinate reference system information for geospatial data"),
    "spatial": (SPATIAL_UUID, "Spatial coordinate information"),
}


def map_dimension_names(image: Image) -> list[str]:
    """GDAL finds Y and X before a last dimension of bands only if they have the names that it gives them itself."""
    is_new = not image.metadata.zarr and image.stored_axes.endswith("YXS")
    gdal_names = {"Y": "Y", "X": "X", "S": "Band"} if is_new else {}
    return [gdal_names.get(axis) or name_of(image, axis) for axis in image.stored_axes]


def with_georeferencing(
    attributes: Mapping[str, Any], image: Image, names: Sequence[str], folder: str, encoding: Encoding
) -> dict[str, Any]:
    """The attributes for `image` as an array at `folder`, whose dimensions are called `names`."""
    metadata, by_axis = image.metadata, dict(zip(image.stored_axes, names, strict=False))
    dimensions = [by_axis.get(axis, "") for axis in "YX"]
    values = _valid_tags(image, encoding)
    is_map = bool(values) or has_georeferencing(attributes)
    if metadata.zarr and not metadata.multiscale:
        group = ParentGroup(metadata.zarr.path)
        if group.contains(folder):
            original, regridded = dict(open_array(metadata.zarr.path).attrs), geo.is_regridded(metadata)
            if regridded and any(map(group.has_array, dimensions)):
                raise InputError(
                    "on another grid it would not fit the coordinate arrays of its group; write it outside the group"
                )
            if is_map and not regridded:
                if metadata.axis_names and geotiff_record.KEY not in original:  # The group goes on describing it.
                    return _with_original_georeferencing(attributes, original)
            elif all(map(group.has_array, dimensions)) and MapSource.find(metadata.zarr.path, names, original):
                encoding.warn(
                    "the coordinate arrays in the group around it still give its place on the map; "
                    "write it outside the group"
                )
        elif is_map and _leaves_place_behind(attributes, values, group, dimensions):
            encoding.dropped.add(Content.GEOGRAPHY)
    result = _on_current_grid(attributes, image, values, dimensions, encoding)
    xml = gdal_metadata.still_valid(metadata, encoding.stale)
    if values or "<Item" in xml:
        nodata = None if metadata.nodata is None or math.isfinite(metadata.nodata) else metadata.nodata
        shape = tuple(map(image.length, "YXS"))
        result[geotiff_record.KEY] = Record(shape, values, xml * ("<Item" in xml), image.samples, nodata).to_json()
    return result


def _with_original_georeferencing(attributes: Mapping[str, Any], original: Mapping[str, Any]) -> dict[str, Any]:
    other_keys = without_georeferencing(original).keys() - {CONVENTIONS}
    return without_georeferencing(attributes) | {key: value for key, value in original.items() if key not in other_keys}


def _valid_tags(image: Image, encoding: Encoding) -> geo.TagValues:
    try:
        geotiff_record.check_tags(geo.tag_values(image.metadata.geographic_tags))
    except ValueError:
        encoding.dropped.add(Content.GEOGRAPHY)
        return {}
    return geo.current_values(image.metadata)


def _leaves_place_behind(
    attributes: Mapping[str, Any], values: geo.TagValues, group: ParentGroup, dimensions: Sequence[str]
) -> bool:
    """Whether the input's group has coordinates or a grid mapping that could not be turned into attributes."""
    has_mapping = group.has_array(attributes.get(GRID_MAPPING))
    if not values:
        return has_mapping or any(map(group.has_array, dimensions))
    return has_mapping and not geo.defines_crs(values) and not any(map(attributes.get, CRS_KEYS))


def _on_current_grid(
    attributes: Mapping[str, Any], image: Image, values: geo.TagValues, dimensions: list[str], encoding: Encoding
) -> dict[str, Any]:
    """The input's definitions of the CRS are kept, since they may say more than a code. The grid is written anew."""
    transform, regridded = geo.affine_transform(values), geo.is_regridded(image.metadata)
    result = dict(attributes)
    if transform or regridded:
        result = {key: value for key, value in result.items() if not describes_grid(key)}
    if regridded:
        result.pop(GRID_MAPPING, None)  # It has the transform of the input.
        if not values and has_georeferencing(attributes):
            encoding.stale.append(Content.GEOGRAPHY.value)
            encoding.dropped.discard(Content.GEOGRAPHY)
            return without_georeferencing(attributes)
    if not transform:  # A CRS alone would make readers take pixel indices for coordinates.
        return result
    shape = image.length("Y"), image.length("X")
    x, y = zip(*transform.corners(shape), strict=True)
    result |= {
        "spatial:dimensions": dimensions,
        "spatial:transform": list(transform),
        "spatial:shape": list(shape),
        "spatial:bbox": [min(x), min(y), max(x), max(y)],
        "spatial:registration": "pixel",
    }
    if geo.has_vertical_crs(values) and not image.metadata.zarr:
        encoding.warn(
            "other programs will not see the vertical datum of its heights; a TIFF made from it has that again"
        )
    if code := geo.epsg_code(values):
        result = {"_CRS": {"url": f"{EPSG_URL}{code}"}} | result | {"proj:code": f"EPSG:{code}"}
    return result | {CONVENTIONS: _conventions(result)}


def _conventions(attributes: Mapping[str, Any]) -> list[Any]:
    """Readers ignore the attributes of a convention that is not declared."""
    declared = declared_conventions(attributes)
    for name, (uuid, description) in _CONVENTIONS.items():
        if any(key.startswith(f"{name}:") for key in attributes) and uuid not in map(uuid_of, declared):
            declared.append(
                {
                    "schema_url": f"https://raw.githubusercontent.com/zarr-conventions/{name}/refs/tags/v0.1/schema.json",
                    "spec_url": f"https://github.com/zarr-conventions/{name}/blob/v0.1/README.md",
                    "uuid": uuid,
                    "name": name,
                    "description": description,
                }
            )
    return declared
