"""WebP, which is lossless unless a quality is given."""

from collections.abc import Sequence
from typing import BinaryIO

from ...image.model import Image
from ...image.pieces import pieces
from ...support.errors import InputError
from . import Encoding, Reading, pillow


def decode(stream: BinaryIO, reading: Reading) -> list[Image]:
    size = 8 + int.from_bytes(stream.read(8)[4:], "little")
    (image,) = pillow.decode_as("WEBP", stream, reading, animated=True)
    return [image.with_metadata(unread=("appended data",) * ((reading.file_bytes or 0) > size + 1))]


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    if isinstance(encoding.compression, str):
        raise InputError(f"WebP has no {encoding.compression} compression; give a level from 0 to 9")
    (image,) = images
    first, *rest = map(pillow.to_pillow, pieces(image))
    options = pillow.save_options(image.metadata)
    if rest:
        durations = image.timing.rounded(1)
        options |= {
            "save_all": True,
            "append_images": rest,
            "duration": durations,
            "loop": min(image.timing.plays, 65535),
        }
    effort = 4 if encoding.compression is None else round(encoding.compression * 6 / 9)
    lossless = encoding.quality is None
    first.save(stream, "WEBP", lossless=lossless, exact=True, quality=encoding.quality or 50, method=effort, **options)
