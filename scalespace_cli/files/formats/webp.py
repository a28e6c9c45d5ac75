"""WebP, which is lossless unless a quality is given."""

from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

from ...image.metadata import CodecSettings
from ...image.model import Image
from ...image.pieces import pieces
from ...support.errors import InputError
from . import Encoding, ReadOptions, pillow, quality_scales, vp8_header

_RIFF_HEADER_BYTES, _FRAME_HEADER_BYTES = 12, 16
_LOSSLESS_EFFORT = 50  # In lossless mode, this is what libwebp's quality means.


def decode(stream: BinaryIO, read_options: ReadOptions) -> list[Image]:
    size = 8 + int.from_bytes(stream.read(8)[4:], "little")
    (image,) = pillow.decode_as("WEBP", stream, read_options, animated=True)
    metadata = image.metadata._replace(unread=("appended data",) * ((read_options.file_bytes or 0) > size + 1))
    return [replace(image, metadata=quality_scales.with_settings(metadata, _lossy_settings(stream, size)))]


def _lossy_settings(stream: BinaryIO, size: int) -> CodecSettings | None:
    """The settings of the first lossy frame, if there is one."""
    position = _RIFF_HEADER_BYTES
    while position < size:
        stream.seek(position)
        kind, length = stream.read(4), int.from_bytes(stream.read(4), "little")
        if kind == b"VP8 ":
            return CodecSettings("webp", vp8_header.quality_of(stream.read(vp8_header.HEADER_BYTES)), "4:2:0")
        if not kind:
            break
        position += 8 + (_FRAME_HEADER_BYTES if kind == b"ANMF" else length + length % 2)  # A frame has chunks inside.
    return None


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
    settings = quality_scales.settings_for(image.metadata, encoding)
    quality = settings.quality if settings else _LOSSLESS_EFFORT
    first.save(stream, "WEBP", lossless=settings is None, exact=True, quality=quality, method=effort, **options)
