"""WebP, which is lossless unless a quality is given."""

from collections.abc import Iterable
from typing import BinaryIO

from ...errors import InputError
from ..picture import Picture
from . import Admit, Encoding, pillow


def decode(stream: BinaryIO, admit: Admit) -> list[Picture]:
    return pillow.decode_as("WEBP", stream, admit, animated=True)


def encode(stream: BinaryIO, pages: Iterable[Picture], count: int, encoding: Encoding) -> None:
    if isinstance(encoding.compression, str):
        raise InputError(f"WebP has no {encoding.compression} compression; give a level from 0 to 9")
    frames = list(pages)
    first, *rest = map(pillow.to_image, frames)
    options = pillow.save_options(frames[0].metadata)
    if rest:
        durations = [round(frame.metadata.duration or 100) for frame in frames]
        options |= {"save_all": True, "append_images": rest, "duration": durations, "loop": frames[0].metadata.plays}
    effort = 4 if encoding.compression is None else round(encoding.compression * 6 / 9)
    lossless = encoding.quality is None
    first.save(stream, "WEBP", lossless=lossless, exact=True, quality=encoding.quality or 50, method=effort, **options)
