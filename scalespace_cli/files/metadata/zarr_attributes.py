"""The Zarr attributes that have a known meaning: those for missing values, and those that georeference an array."""

from collections.abc import Mapping
from typing import Any

NODATA_KEYS = ("_FillValue", "missing_value", "nodata")

CRS_KEYS = ("proj:code", "proj:epsg", "proj:wkt2", "proj:projjson", "_CRS", "crs_wkt", "spatial_ref", "crs")
"""Each of these defines a coordinate reference system."""
GRID_MAPPING = "grid_mapping"
"""By the CF conventions, the name of another array, whose attributes define the CRS."""
_GRID_KEYS = ("proj:transform", "proj:shape", "proj:bbox", "GeoTransform")

CONVENTIONS = "zarr_conventions"
"""The list in which an array declares the conventions that it follows."""
PROJ_UUID, SPATIAL_UUID = "f17cb550-5864-4468-aeb7-f3180cfb622f", "689b58e2-cf7b-45e0-9fff-9cfc0883d6b4"

BAND_COLOURS = "COLOR_INTERPRETATION"
"""GDAL's name for the colour of each band."""
PICTURE_COLOURS = (["Gray", "Alpha"], ["Red", "Green", "Blue"], ["Red", "Green", "Blue", "Alpha"])

# What a reader assumes when they are absent.
_SCALING = {"scale_factor": 1, "add_offset": 0, "units": ""}
_DEFAULTS = {"AREA_OR_POINT": "Area"}


def describes_grid(key: str) -> bool:
    """Whether an attribute ties pixels to coordinates, so that cropping or subsampling invalidates it."""
    return key.startswith("spatial:") or key in _GRID_KEYS


def _is_georeferencing(key: str) -> bool:
    return describes_grid(key) or key.startswith("proj:") or key in (*CRS_KEYS, GRID_MAPPING)


def has_georeferencing(attributes: Mapping[str, Any]) -> bool:
    return any(_is_georeferencing(key) and value is not None for key, value in attributes.items())


def states_crs(attributes: Mapping[str, Any]) -> bool:
    return any(attributes.get(key) for key in (*CRS_KEYS, GRID_MAPPING))


def declared_conventions(attributes: Mapping[str, Any]) -> list[Any]:
    declared = attributes.get(CONVENTIONS)
    return list(declared) if isinstance(declared, list) else []


def uuid_of(convention: object) -> object:
    return convention.get("uuid") if isinstance(convention, dict) else None


def without_georeferencing(attributes: Mapping[str, Any]) -> dict[str, Any]:
    rest = {key: value for key, value in attributes.items() if not _is_georeferencing(key)}
    if declared := declared_conventions(rest):
        rest[CONVENTIONS] = [entry for entry in declared if uuid_of(entry) not in (PROJ_UUID, SPATIAL_UUID)]
        if not rest[CONVENTIONS]:
            del rest[CONVENTIONS]
    if "coordinates" in rest and rest["coordinates"] == attributes.get(GRID_MAPPING, "spatial_ref"):
        del rest["coordinates"]
    return rest


def has_scaling(attributes: Mapping[str, Any]) -> bool:
    return any(attributes.get(key, default) != default for key, default in _SCALING.items())


def has_other_content(attributes: Mapping[str, Any]) -> bool:
    """Whether they say anything beyond the georeferencing, no-data, scaling, and a map's kinds of band."""
    known = {*NODATA_KEYS, *_SCALING}
    if has_georeferencing(attributes):
        colours = attributes.get(BAND_COLOURS)
        plain = all(name in ("Gray", "Undefined") for name in (colours if isinstance(colours, list) else [colours]))
        known |= {"AREA_OR_POINT", BAND_COLOURS} if plain or colours in PICTURE_COLOURS else {"AREA_OR_POINT"}
    return any(
        key not in known and (key not in _DEFAULTS or value != _DEFAULTS[key])
        for key, value in without_georeferencing(attributes).items()
    )
