"""JPEG."""

from collections.abc import Iterable
from typing import BinaryIO

from ..picture import Picture
from . import Admit, Encoding, pillow

_LARGEST_EXIF = 65533


def decode(stream: BinaryIO, admit: Admit) -> list[Picture]:
    return pillow.decode_as("JPEG", stream, admit)


def encode(stream: BinaryIO, pages: Iterable[Picture], count: int, encoding: Encoding) -> None:
    (page,) = pages
    quality, options = encoding.quality or 95, pillow.save_options(page.metadata)
    if len(options.get("exif", b"")) > _LARGEST_EXIF:
        del options["exif"]
    subsampling = "4:4:4" if quality >= 90 or page.cmyk else "4:2:0"
    pillow.to_image(page).save(stream, "JPEG", quality=quality, subsampling=subsampling, **options)
