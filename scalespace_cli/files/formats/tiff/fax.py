"""Decoding CCITT fax data with libtiff. The decoder that tifffile uses silently misreads some sound files."""

import struct
from typing import NamedTuple

import numpy as np
from tifffile import COMPRESSION, TiffPage

from ....support.arrays import Array
from ...metadata.directories import LONG, Value, append_directory

_COMPRESSIONS = (COMPRESSION.CCITTRLE, COMPRESSION.CCITTFAX3, COMPRESSION.CCITTFAX4)
_WIDTH, _HEIGHT, _BITS, _PHOTOMETRIC, _OFFSET, _ROWS, _SIZE = 256, 257, 258, 262, 273, 278, 279
_OF_THE_CODING = (259, 266, 292, 293)  # The compression, the order of the bits, and the options of Groups 3 and 4.


class FaxDecoder(NamedTuple):
    tags: dict[int, int]

    @staticmethod
    def of(page: TiffPage) -> "FaxDecoder | None":
        if page.compression not in _COMPRESSIONS:
            return None
        return FaxDecoder({code: int(page.tags[code].value) for code in _OF_THE_CODING if code in page.tags})

    def decode(self, data: bytes, rows: int, columns: int) -> Array:
        """One strip or tile, by wrapping it in a TIFF of its own."""
        from ..quiet_imagecodecs import imagecodecs

        file = bytearray(b"II*\0" + bytes(4) + data + bytes(len(data) % 2))
        tags = {_WIDTH: columns, _HEIGHT: rows, _BITS: 1, _PHOTOMETRIC: 0, _OFFSET: 8, _ROWS: rows, _SIZE: len(data)}
        values = {code: Value(LONG, 1, struct.pack("<I", value)) for code, value in (tags | self.tags).items()}
        struct.pack_into("<I", file, 4, append_directory(file, "<", values))
        return np.reshape(imagecodecs.tiff_decode(bytes(file)), (1, rows, columns, 1))
