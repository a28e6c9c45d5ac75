"""BMP, through two libraries.

Pillow cannot read unusual bit fields or write alpha, and imagecodecs cannot read RLE or OS/2 files.
"""

import io
import struct
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from ...image.metadata import INCHES_PER_METRE
from ...image.model import Image
from ...image.pieces import pieces
from ...support.errors import InputError
from . import Encoding, ReadOptions, bmp_colour, pillow

_RLE8, _RLE4 = 1, 2
_EMBEDDED = {4: "a JPEG or 24-bit run lengths", 5: "a PNG"}


def decode(stream: BinaryIO, read_options: ReadOptions) -> list[Image]:
    return [bmp_colour.with_stated_colours(image, stream) for image in _decode_pixels(stream, read_options)]


def _decode_pixels(stream: BinaryIO, read_options: ReadOptions) -> list[Image]:
    header = stream.read(34)
    if header[14] >= 40 and (packing := _EMBEDDED.get(header[30])):
        raise InputError(f"it is a BMP with {packing} inside, which is not read here; convert it to PNG")
    if header[14] >= 40 and header[28] in (2, 64):
        raise InputError(f"it is a BMP of {header[28]} bits a pixel, which is not read here; convert it to PNG")
    stream.seek(0)
    if header[14] >= 40 and header[30] == _RLE4:
        stream = _rle4_to_rle8(stream.read())
    try:
        return pillow.decode_as("BMP", stream, read_options)
    except OSError as error:
        if "bitfields" not in str(error):
            raise
    from .quiet_imagecodecs import imagecodecs

    stream.seek(0)
    data = stream.read()
    offset, _, width, height, _, bits = struct.unpack_from("<2I2i2H", data, 10)
    read_options.check_size(abs(width * height))
    if offset + abs(width * height) * bits // 8 > len(data):
        raise EOFError
    return [Image.of(np.asarray(imagecodecs.bmp_decode(data)))]


def _rle4_to_rle8(data: bytes) -> BinaryIO:
    """Rewrite RLE4 as RLE8, because before version 13 Pillow misreads RLE4 runs of odd length."""
    position = int.from_bytes(data[10:14], "little")
    wider = bytearray(data[:position])
    wider[28], wider[30], wider[46] = 8, _RLE8, data[46] or 16  # Bit depth, compression and palette size.
    while len(pair := data[position : position + 2]) == 2:
        (count, code), position = pair, position + 2
        if count:
            wider += (bytes([1, code >> 4, 1, code & 15]) * count)[: 2 * count]
        elif code > 2:  # Absolute mode: `code` literal pixels, padded to an even number of bytes.
            packed = data[position : (position := position + (code + 3) // 4 * 2)]
            wider += pair + bytes(half for byte in packed for half in (byte >> 4, byte & 15))[: code + code % 2]
        else:  # End of line, end of bitmap, or a delta.
            wider += pair + data[position : (position := position + 2 * (code == 2))]
    return io.BytesIO(wider)


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    (page,) = pieces(images[0])
    if page.metadata.profile:
        _encode_pixels(plain := io.BytesIO(), page)
        stream.write(bmp_colour.with_profile(plain.getvalue(), page.metadata.profile))
    else:
        _encode_pixels(stream, page)


def _encode_pixels(stream: BinaryIO, page: Image) -> None:
    image = pillow.to_pillow(page)
    if not page.alpha:
        image.save(stream, "BMP", dpi=page.metadata.resolution or (0, 0))
        return
    from .quiet_imagecodecs import imagecodecs

    per_metre = round((page.metadata.resolution or (0,))[0] * INCHES_PER_METRE) or None
    stream.write(imagecodecs.bmp_encode(np.asarray(image.convert("RGBA")), ppm=per_metre))
