"""Recognising a Zarr array as a map, and gathering what may georeference it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...metadata.zarr_attributes import CRS_KEYS, GRID_MAPPING, describes_grid, has_georeferencing
from . import geotiff_record
from .parent_group import ParentGroup

LATITUDE, _LONGITUDE = {"lat", "latitude"}, {"lon", "longitude"}


def names_bands(dimension: str) -> bool:
    return dimension.lower() in ("band", "bands")


@dataclass
class MapSource:
    """Everything that may georeference one array."""

    group: ParentGroup
    names: Sequence[str]
    """The names of its dimensions. Empty if it has none."""
    attributes: dict[str, Any]
    """Its own, and those that it inherits."""
    grid_mapping: dict[str, Any]
    remarks: list[str] = field(default_factory=list)

    @staticmethod
    def find(path: str, names: Sequence[str], own: Mapping[str, Any]) -> "MapSource | None":
        """None if the array is not a map."""
        group, attributes = ParentGroup(path), dict(own)
        by_default = "spatial_ref" if "spatial_ref" in str(own.get("coordinates")).split() else None
        grid_mapping = group.attributes_of(own.get(GRID_MAPPING, by_default))
        if not grid_mapping and not any(map(own.get, CRS_KEYS)):
            attributes |= {key: value for key, value in group.attributes.items() if key in CRS_KEYS}
            if wkt := group.side_file_wkt(os.path.basename(os.path.abspath(path))):
                attributes["_CRS"] = {"wkt": wkt}
        if "spatial:transform" not in own and geotiff_record.KEY not in own:
            attributes = {key: value for key, value in group.attributes.items() if describes_grid(key)} | attributes
        with_coordinates = {name.lower() for name in names if group.has_array(name)}
        in_degrees = with_coordinates & LATITUDE and with_coordinates & _LONGITUDE
        if has_georeferencing(attributes) or geotiff_record.KEY in own or grid_mapping or in_degrees:
            return MapSource(group, names, attributes, grid_mapping)
        return None

    def with_bands_as_samples(self, letters: str) -> str:
        """A map's `band` dimension holds the samples of a pixel, as in a GeoTIFF, even if it comes first."""
        is_bands = "C" in letters and "S" not in letters and names_bands(self.names[letters.index("C")])
        return letters.replace("C", "S") if is_bands else letters
