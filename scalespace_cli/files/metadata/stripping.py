"""`--strip`: removing all metadata, or only the location, from an image that is to be shared."""

import re
from dataclasses import replace
from typing import Any

from ...image.metadata import Metadata
from ...image.model import Image
from ...support.errors import InputError
from . import gdal_metadata
from .zarr_attributes import without_georeferencing

# The fields that are needed to display the pixels correctly, to identify their axes, or to store them as before.
_ESSENTIAL_FIELDS = (
    *("profile", "colour_chunks", "bits", "quality", "jpeg_tables", "timing", "axis_names"),
    *("jpeg_components", "jpeg_ycbcr", "codec_settings"),
    *("colour_table", "inverted_table", "nodata", "masked", "zarr", "surrounded", "corner", "reduction", "rescaled"),
)
# The ImageJ properties and Zarr attributes that calibrate the values or mark missing ones.
_VALUE_KEYS = re.compile(r"cf|c\d+|vunit|scale_factor|add_offset|units|_FillValue|missing_value|nodata")
_MAX_JSON_DEPTH = 100


def stripped(image: Image, what: str | None) -> Image:
    """`what` is "all", "gps" or None."""
    if what is None:
        return image
    return replace(image, metadata=_without_gps(image.metadata) if what == "gps" else _essentials(image.metadata))


def _essentials(old: Metadata) -> Metadata:
    """Intensity calibration is kept, since the values would mean something else without it."""
    return Metadata(
        **{name: getattr(old, name) for name in _ESSENTIAL_FIELDS},
        # Instruments state their pixel size per centimetre. Dots per inch are only for printing.
        resolution=old.resolution if old.resolution_in_centimetres else None,
        resolution_in_centimetres=old.resolution_in_centimetres,
        band_notes=gdal_metadata.only_scaling(old.band_notes),
        imagej=old.imagej and {key: value for key, value in old.imagej.items() if _VALUE_KEYS.fullmatch(key)},
        attributes={key: value for key, value in old.attributes.items() if _VALUE_KEYS.fullmatch(key)},
        ome=old.ome and old.ome._replace(xml="", detailed=False),
        tiff=old.tiff._replace(shaped=old.tiff.shaped and {}),
        stripped=True,
    )


def _without_keys(value: Any, pattern: re.Pattern[str], depth: int = 0) -> Any:
    """A JSON value without the keys, at any depth, in which `pattern` is found."""
    if depth > _MAX_JSON_DEPTH:
        raise InputError("its attributes are nested too deeply to be searched for a location; use --strip all")
    if isinstance(value, dict):
        return {
            key: _without_keys(inner, pattern, depth + 1) for key, inner in value.items() if not pattern.search(key)
        }
    return [_without_keys(inner, pattern, depth + 1) for inner in value] if isinstance(value, list) else value


def _without_gps(metadata: Metadata) -> Metadata:
    from . import xmp
    from .exif import Exif

    # ImageMagick copies each EXIF tag and XMP property into a PNG text of its own.
    chunks = tuple(
        chunk for chunk in metadata.png_chunks if not xmp.PLACE.search(chunk[1].split(b"\0")[0].decode("latin-1"))
    )
    metadata = metadata._replace(
        geographic_tags=(),
        band_notes=gdal_metadata.without_names(metadata.band_notes, xmp.PLACE),
        attributes=_without_keys(without_georeferencing(metadata.attributes), xmp.PLACE),
        png_chunks=chunks,
    )
    if metadata.exif:
        try:
            exif = Exif(metadata.exif)
            exif.remove_gps()
            metadata = metadata._replace(exif=bytes(exif) if exif.main() else None)
        except ValueError:
            metadata = metadata._replace(exif=None, unread=(*metadata.unread, "unreadable EXIF"))
    try:
        return metadata._replace(xmp=metadata.xmp and xmp.without_gps(metadata.xmp))
    except ValueError:  # XMP that cannot be parsed may still hold a location.
        return metadata._replace(xmp=None, unread=(*metadata.unread, "unreadable XMP"))
