"""`--strip`: removing all metadata, or all that may hold a location, from an image that is to be shared."""

import re
from dataclasses import replace

from ...image.metadata import Metadata, Sidecars, UnreadPixels
from ...image.model import Image
from . import gdal_metadata

# The fields that are needed to display the pixels correctly, to identify their axes, or to store them as before.
_ESSENTIAL_FIELDS = (
    *("profile", "colour_chunks", "bits", "quality", "jpeg_tables", "timing", "axis_names"),
    *("jpeg_components", "jpeg_ycbcr", "codec_settings", "colour_table", "inverted_table", "redacted", "unitless"),
    *("nodata", "masked", "zarr", "surrounded", "size_as_read", "corner", "reduction", "changed", "rescaled"),
    "pixel_ratio",
)
# The ImageJ properties and Zarr attributes that calibrate the values or mark missing ones.
_VALUE_KEYS = re.compile(r"cf|c\d+|vunit|scale_factor|add_offset|units|_FillValue|missing_value|nodata")


def stripped(image: Image, what: str | None) -> Image:
    """`what` is "all" or "gps", or else "none" or None."""
    if what in (None, "none"):
        return image
    metadata = _essentials(image.metadata)
    if what == "gps":
        from .locations import with_harmless_metadata

        metadata = with_harmless_metadata(metadata, image.metadata)
    return replace(image, metadata=metadata)


def _essentials(old: Metadata) -> Metadata:
    """Intensity calibration is kept, since the values would mean something else without it."""
    return Metadata(
        **{name: getattr(old, name) for name in _ESSENTIAL_FIELDS},
        # Instruments state their pixel size per centimetre. Dots per inch are only for printing.
        resolution=old.resolution if old.resolution_in_centimetres else None,
        resolution_in_centimetres=old.resolution_in_centimetres,
        band_notes=gdal_metadata.only(old.band_notes, gdal_metadata.describes_values),
        imagej=old.imagej and {key: value for key, value in old.imagej.items() if _VALUE_KEYS.fullmatch(key)},
        attributes={key: value for key, value in old.attributes.items() if _VALUE_KEYS.fullmatch(key)},
        ome=old.ome and old.ome._replace(xml="", detailed=False),
        tiff=old.tiff._replace(shaped=old.tiff.shaped and {}),
        sidecars=old.sidecars and _essential_sidecars(old.sidecars),
        stripped=True,
        unread=tuple(name for name in old.unread if type(name) is UnreadPixels),
    )


def _essential_sidecars(old: Sidecars) -> Sidecars:
    from ..sidecars import pam

    return Sidecars(old.paths, pam=old.pam and pam.only_values(old.pam), keeps_place=False)
