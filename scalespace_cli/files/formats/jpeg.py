"""JPEG."""

from collections.abc import Sequence
from typing import BinaryIO

from ...image.model import Image
from ...image.pieces import pieces
from ..contents import Content
from . import Encoding, Reading, pillow

_LARGEST_EXIF = 65533


def decode(stream: BinaryIO, reading: Reading) -> list[Image]:
    return pillow.decode_as("JPEG", stream, reading)


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    (page,) = pieces(images[0])
    quality, options = encoding.quality or 95, pillow.save_options(page.metadata)
    if len(options.get("exif", b"")) > _LARGEST_EXIF:
        del options["exif"]
        encoding.dropped.add(Content.EXIF)
    subsampling = "4:4:4" if quality >= 90 or page.samples.model == "cmyk" else "4:2:0"
    pillow.to_pillow(page).save(stream, "JPEG", quality=quality, subsampling=subsampling, **options)
