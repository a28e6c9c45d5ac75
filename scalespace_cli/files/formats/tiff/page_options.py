"""The metadata that the pages of every dialect are written with."""

from typing import Any

from ....image.model import Image
from ...metadata.kinds import Content
from .. import Encoding
from . import geotiff, photo_tags
from .samples import holds_table


def page_options(image: Image, encoding: Encoding) -> dict[str, Any]:
    """The tags that hold its metadata, for tifffile's writer."""
    options = {"software": False, "metadata": None, **photo_tags.writer_options(image.metadata)}
    options["extratags"] = geotiff.extra_tags(image, encoding) + photo_tags.extra_tags(image.metadata)
    if image.metadata.colour_table is not None and not holds_table(image):
        encoding.dropped.add(Content.COLOUR_TABLE)
    return options
