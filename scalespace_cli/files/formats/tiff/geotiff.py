"""GeoTIFF: the georeferencing tags, GDAL's band metadata, and the no-data value."""

from dataclasses import replace
from typing import Any

import numpy as np
from tifffile import TiffPage

from ....image.metadata import Metadata, Tag
from ....image.model import Image
from ....image.nodata import can_occur
from ...metadata import gdal_metadata, georeferencing
from ...metadata.georeferencing import ASCII, TAG_NAMES
from ...metadata.kinds import Content
from ...metadata.zarr_attributes import has_georeferencing, states_crs
from .. import Encoding

_BAND_NOTES, _NODATA = 42112, 42113  # GDAL_METADATA and GDAL_NODATA.


def is_map(page: TiffPage) -> bool:
    return any(code in page.tags for code in (*TAG_NAMES, _BAND_NOTES, _NODATA))


def geographic_tags(page: TiffPage) -> tuple[Tag, ...]:
    found = [page.tags[code] for code in TAG_NAMES if code in page.tags]
    return tuple((tag.code, int(tag.dtype), tag.count, _exact_value(page, tag)) for tag in found)


def _exact_value(page: TiffPage, tag: Any) -> object:
    if tag.dtype != ASCII:
        return tuple(np.ravel(tag.value).tolist())
    page.parent.filehandle.seek(tag.valueoffset)  # GeoKeys index this text by byte, and tifffile would trim it.
    return page.parent.filehandle.read(tag.count)


def described(image: Image, page: TiffPage) -> Image:
    """`image` with what the page says of a map."""
    if not is_map(page):
        return image
    tags, notes = geographic_tags(page), band_notes(page)
    # A map's rows run as its tags say, whatever its orientation says.
    image = image.with_metadata(geographic_tags=tags, band_notes=notes, nodata=nodata(page), orientation=1)
    steps = georeferencing.pixel_size({code: value for code, _, _, value in tags})
    return replace(image, calibration={**steps, **image.calibration})


def band_notes(page: TiffPage) -> str:
    return str(page.tags.valueof(_BAND_NOTES) or "")


def nodata(page: TiffPage) -> float | None:
    value = gdal_metadata.parse_nodata(str(page.tags.valueof(_NODATA)))
    return value if value is not None and can_occur(value, np.dtype(page.dtype)) else None


def extra_tags(image: Image, encoding: Encoding) -> list[tuple[int, int, int, Any, bool]]:
    """The tags of a map, in the form of tifffile's `extratags`."""
    notes = gdal_metadata.with_scaling(image.metadata.band_notes, image.metadata.attributes, image.shape[-1])
    metadata = image.metadata._replace(band_notes=notes)
    values = georeferencing.current_values(metadata)
    _report_untranslated(metadata, values, encoding)
    tags = [
        (code, kind, count, values[code], True) for code, kind, count, _ in metadata.geographic_tags if code in values
    ]
    encoding.stale += [TAG_NAMES[code] for code, *_ in metadata.geographic_tags if code not in values]
    if xml := gdal_metadata.still_valid(metadata, encoding.stale):
        tags.append((_BAND_NOTES, ASCII, 0, xml.encode(), True))
    if metadata.nodata is not None:
        tags.append((_NODATA, ASCII, 0, gdal_metadata.nodata_text(metadata.nodata), True))
    return tags


def _report_untranslated(metadata: Metadata, values: georeferencing.TagValues, encoding: Encoding) -> None:
    """A Zarr's attributes may hold georeferencing that could not be turned into tags."""
    if not values and has_georeferencing(metadata.attributes):
        encoding.dropped.add(Content.GEOGRAPHY)
    elif states_crs(metadata.attributes) and not georeferencing.defines_crs(values):
        encoding.warn(
            "left out: the coordinate system of its place on the map, for which no EPSG code was found; "
            "the grid was kept, so assign it with gdal_edit -a_srs"
        )
