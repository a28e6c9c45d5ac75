"""Leaving metadata out on request, since people blur pictures in order to share them."""

import re
from dataclasses import replace

from ...image.metadata import Metadata
from ...image.model import Image

# What is needed to show the pixels rightly, to tell which they are, or to store them as they were.
_NEEDED = (
    *("profile", "colour_chunks", "bits", "quality", "jpeg_tables", "timing", "axis_names"),
    *("jpeg_components", "jpeg_ycbcr", "codec_settings"),
    *("colour_table", "inverted_table", "nodata", "masked", "zarr", "surrounded", "corner", "reduction", "rescaled"),
)
_OF_VALUES = re.compile(r"cf|c\d+|vunit|scale_factor|add_offset|units|_FillValue|missing_value|nodata")
_SCALE_OF_A_BAND = re.compile(r'<Item [^<>]*role="(?:scale|offset|unittype)"[^<>]*>[^<]*</Item>')


def stripped(image: Image, what: str | None) -> Image:
    """`what` is "all", "gps" or None."""
    if what is None:
        return image
    return replace(image, metadata=_without_gps(image.metadata) if what == "gps" else _bare(image.metadata))


def _bare(old: Metadata) -> Metadata:
    """A calibration of the values stays, since without it they would mean something else."""
    scales = "".join(_SCALE_OF_A_BAND.findall(old.band_notes))
    return Metadata(
        **{name: getattr(old, name) for name in _NEEDED},
        # Instruments state a pixel size so; dots per inch are only for printing.
        resolution=old.resolution if old.resolution_in_centimetres else None,
        resolution_in_centimetres=old.resolution_in_centimetres,
        band_notes=scales and f"<GDALMetadata>{scales}</GDALMetadata>",
        imagej=old.imagej and {key: value for key, value in old.imagej.items() if _OF_VALUES.fullmatch(key)},
        attributes={key: value for key, value in old.attributes.items() if _OF_VALUES.fullmatch(key)},
        ome=old.ome and old.ome._replace(xml="", detailed=False),
        tiff=replace(old.tiff, shaped=old.tiff.shaped and {}),
        stripped=True,
    )


def _without_gps(metadata: Metadata) -> Metadata:
    from . import xmp
    from .exif import Exif

    # ImageMagick copies each EXIF tag and XMP property into a PNG text of its own.
    chunks = tuple(
        chunk for chunk in metadata.png_chunks if not xmp.PLACE.search(chunk[1].split(b"\0")[0].decode("latin-1"))
    )
    metadata = replace(metadata, geographic_tags=(), png_chunks=chunks)
    if metadata.exif:
        try:
            exif = Exif(metadata.exif)
            exif.remove_gps()
            metadata = replace(metadata, exif=bytes(exif) if exif.main() else None)
        except ValueError:
            metadata = replace(metadata, exif=None, unread=(*metadata.unread, "unreadable EXIF"))
    try:
        return replace(metadata, xmp=metadata.xmp and xmp.without_gps(metadata.xmp))
    except ValueError:  # What cannot be searched may hold a place.
        return replace(metadata, xmp=None, unread=(*metadata.unread, "unreadable XMP"))
