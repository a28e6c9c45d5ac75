"""What the pages of every dialect have in common when they are written."""

import math
from collections.abc import Sequence
from typing import Any

from ....image.model import Image
from ....support.threads import thread_count
from ...metadata.kinds import Content
from .. import Encoding
from . import geotiff, photo_tags
from .samples import holds_table, sample_options

_CLASSIC_BYTES = 2**32 - 2**26
_DIRECTORY_BYTES = 256


def is_big(images: Sequence[Image]) -> bool:
    """Whether they may not fit in the 4 GB of a classic TIFF."""
    sizes = (math.prod(image.shape) * image.units.itemsize + image.plane_count * _DIRECTORY_BYTES for image in images)
    return sum(sizes) > _CLASSIC_BYTES


def page_options(image: Image, encoding: Encoding, *, planar: bool) -> dict[str, Any]:
    """For tifffile's writer."""
    options = {"software": False, "metadata": None, **sample_options(image, planar=planar)}
    options |= photo_tags.writer_options(image.metadata)
    options["extratags"] = geotiff.extra_tags(image.metadata, encoding) + photo_tags.extra_tags(image.metadata)
    if image.metadata.colour_table is not None and not holds_table(image):
        encoding.dropped.add(Content.COLOUR_TABLE)
    if encoding.compression not in (None, 0, "none"):
        named = isinstance(encoding.compression, str) and encoding.compression != "deflate"
        options |= {"compression": encoding.compression if named else "adobe_deflate", "maxworkers": thread_count()}
        options["predictor"] = image.units.kind != "f" and image.units.itemsize <= 2
        if isinstance(encoding.compression, int):
            options["compressionargs"] = {"level": encoding.compression}
    return options
