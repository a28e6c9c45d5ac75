"""GIF, written a frame at a time: Pillow's own writer keeps every frame, and merges equal ones."""

import struct
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, BinaryIO

from PIL import GifImagePlugin, Image

from ..picture import Picture
from . import Admit, Encoding, pillow

_TRANSPARENT = 255


def decode(stream: BinaryIO, admit: Admit) -> list[Picture]:
    pages = pillow.decode_as("GIF", stream, admit, animated=True)
    # The file counts repeats, not plays, and has no count at all for a single play.
    stream.seek(0)
    repeats = pages[0].metadata.plays if b"NETSCAPE2.0" in stream.read(1024) else None
    plays = 1 if repeats is None else repeats and repeats + 1
    return [replace(page, metadata=replace(page.metadata, plays=plays)) for page in pages]


def encode(stream: BinaryIO, pages: Iterable[Picture], count: int, encoding: Encoding) -> None:
    for position, page in enumerate(pages):
        image = pillow.to_image(page.without_alpha())
        if position == 0:
            stream.write(b"GIF89a" + struct.pack("<2H3x", *image.size))
            if count > 1 and page.metadata.plays != 1:
                repeats = min(max(page.metadata.plays - 1, 0), 65535)
                stream.write(b"!\xff\x0bNETSCAPE2.0\x03\x01" + struct.pack("<Hx", repeats))
        options: dict[str, Any] = {"include_color_table": True}
        if count > 1:
            options["duration"] = 100 if page.metadata.duration is None else page.metadata.duration
        frame = image.convert("RGB").quantize(255 if page.alpha else 256)
        if page.alpha:
            frame.putpalette(bytes(frame.getpalette() or []).ljust(768, b"\0"))
            frame.paste(_TRANSPARENT, mask=Image.fromarray(page.pixels[..., -1] < 128))
            options |= {"transparency": _TRANSPARENT, "disposal": 2}
        pieces = GifImagePlugin.getdata(frame, **options)
        stream.writelines(pieces)
        pieces.clear()  # It belongs to a class, which only the cycle collector would free.
    stream.write(b";")
