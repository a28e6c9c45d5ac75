"""Leaving metadata out on request, since people blur pictures in order to share them."""

from dataclasses import replace

from ..image.metadata import Metadata
from ..image.model import Image


def stripped(image: Image, what: str | None) -> Image:
    """`what` is "all", "gps" or None."""
    old = image.metadata
    if what == "gps":
        return image.with_metadata(geographic_tags=())
    if what != "all":
        return image
    # What stays is needed to show the pixels rightly, or to tell which they are.
    needed = ("profile", "colour_chunks", "timing", "axis_names", "colour_table", "inverted_table", "nodata", "masked")
    metadata = Metadata(**{name: getattr(old, name) for name in needed}, imagej=old.imagej and {})
    return replace(image, metadata=metadata)
