"""BMP. Pillow lacks unusual bit fields and writes no alpha; imagecodecs lacks run lengths and OS/2."""

import struct
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from ..picture import Metadata, Picture
from . import Admit, Encoding, pillow


def decode(stream: BinaryIO, admit: Admit) -> list[Picture]:
    try:
        return pillow.decode_as("BMP", stream, admit)
    except OSError as error:
        if "bitfields" not in str(error):
            raise
    from .library import imagecodecs

    stream.seek(0)
    data = stream.read()
    offset, _, width, height, _, bits = struct.unpack_from("<2I2i2H", data, 10)
    admit(abs(width * height))
    if offset + abs(width * height) * bits // 8 > len(data):
        raise EOFError
    return [Picture.of(np.asarray(imagecodecs.bmp_decode(data)), Metadata())]


def encode(stream: BinaryIO, pages: Iterable[Picture], count: int, encoding: Encoding) -> None:
    (page,) = pages
    image = pillow.to_image(page)
    if not page.alpha:
        image.save(stream, "BMP", dpi=page.metadata.resolution or (0, 0))
        return
    from .library import imagecodecs

    per_metre = round((page.metadata.resolution or (0,))[0] / 0.0254) or None
    stream.write(imagecodecs.bmp_encode(np.asarray(image.convert("RGBA")), ppm=per_metre))
