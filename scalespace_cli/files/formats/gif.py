"""GIF, written a frame at a time: Pillow's own writer keeps every frame, and merges equal ones."""

import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, BinaryIO

from PIL import GifImagePlugin

from ...image.model import Image
from ...image.pieces import pieces
from . import Encoding, Reading, pillow

_TRANSPARENT = 255


def decode(stream: BinaryIO, reading: Reading) -> list[Image]:
    (image,) = pillow.decode_as("GIF", stream, reading, animated=True)
    # The file counts repeats, not plays, and has no count at all for a single play.
    stream.seek(0)
    repeats = image.timing.plays if b"NETSCAPE2.0" in stream.read(1024) else None
    plays = 1 if repeats is None else repeats and repeats + 1
    return [image.with_metadata(timing=image.metadata.timing and replace(image.timing, plays=plays))]


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    count, timing = images[0].plane_count, images[0].timing
    for position, page in enumerate(pieces(images[0])):
        image = pillow.to_pillow(page.without_alpha())
        if position == 0:
            stream.write(b"GIF89a" + struct.pack("<2H3x", *image.size))
            if count > 1 and timing.plays != 1:
                repeats = min(max(timing.plays - 1, 0), 65535)
                stream.write(b"!\xff\x0bNETSCAPE2.0\x03\x01" + struct.pack("<Hx", repeats))
        options: dict[str, Any] = {"include_color_table": True}
        if count > 1:
            options["duration"] = timing.durations[position]
        frame = image.convert("RGB").quantize(255 if page.alpha else 256)
        if page.alpha:
            frame.putpalette(bytes(frame.getpalette() or []).ljust(768, b"\0"))
            frame.paste(_TRANSPARENT, mask=pillow.Pillow.fromarray(page.pixels[..., -1] < 128))
            options |= {"transparency": _TRANSPARENT, "disposal": 2}
        parts = GifImagePlugin.getdata(frame, **options)
        stream.writelines(parts)
        parts.clear()  # It belongs to a class, which only the cycle collector would free.
    stream.write(b";")
