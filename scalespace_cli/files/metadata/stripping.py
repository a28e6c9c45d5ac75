"""Leaving metadata out on request, since people blur pictures in order to share them."""

import re
from dataclasses import replace

from ...image.metadata import Metadata
from ...image.model import Image

# What is needed to show the pixels rightly, or to tell which they are.
_NEEDED = ("profile", "colour_chunks", "timing", "axis_names", "colour_table", "inverted_table", "nodata", "masked")


def stripped(image: Image, what: str | None) -> Image:
    """`what` is "all", "gps" or None."""
    old = image.metadata
    if what == "all":
        return replace(
            image, metadata=Metadata(**{name: getattr(old, name) for name in _NEEDED}, imagej=old.imagej and {})
        )
    return replace(image, metadata=_without_gps(old)) if what == "gps" else image


def _without_gps(metadata: Metadata) -> Metadata:
    from . import xmp
    from .exif import Exif

    # ImageMagick copies each EXIF tag into a PNG text of its own.
    chunks = tuple(chunk for chunk in metadata.png_chunks if not re.match(rb"(?i)[^\0]*gps", chunk[1]))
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
