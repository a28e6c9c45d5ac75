"""PBM, PGM and PPM, plain and raw. Read here because Pillow cuts 16-bit colour to 8 bits."""

import re
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from ...arrays import Array, cast, full_scale
from ...image.model import Image
from ...image.pieces import pieces
from . import Encoding, Reading

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d++)"
_HEADER = re.compile(rb"\s*+P(?:([14])" + _NUMBER * 2 + rb"|([2356])" + _NUMBER * 3 + rb")\s")


def decode(stream: BinaryIO, reading: Reading) -> list[Image]:
    data, position, claimed = stream.read(), 0, 0
    pages: list[Array] = []
    while header := _HEADER.match(data, position):  # Raw images may follow one another.
        kind, width, height, highest = [*(int(number) for number in header.groups() if number), 1][:4]
        if not 0 < highest < 65536:
            raise ValueError(f"its largest value is {highest}")
        reading.admit(claimed := claimed + width * height)
        shape = (height, width, 3 if kind in (3, 6) else 1)
        body = memoryview(data)[header.end() :]
        samples, size = _plain(body, kind, shape) if kind < 4 else _raw(body, kind, shape, highest)
        dtype = np.dtype(np.uint8 if highest < 256 else np.uint16)
        samples = 1 - samples if kind in (1, 4) else samples
        scaled = samples if highest == full_scale(dtype) else samples * (full_scale(dtype) / highest)
        pages.append(cast(scaled, dtype))
        position = header.end() + size
    if not pages:
        raise ValueError("its header is incomplete")
    if len(pages) > 1 and len({(page.shape, page.dtype) for page in pages}) == 1:
        return [Image.of(np.stack(pages))]
    return [Image.of(page) for page in pages]


def _plain(body: memoryview, kind: int, shape: tuple[int, int, int]) -> tuple[Array, int]:
    text = re.sub(rb"#[^\r\n]*", b"", body)
    words = re.findall(rb"\S" if kind == 1 else rb"\S+", text)
    return _take(np.array(words[: int(np.prod(shape))], np.int64), shape), len(body)


def _raw(body: memoryview, kind: int, shape: tuple[int, int, int], highest: int) -> tuple[Array, int]:
    if kind == 4:
        packed = _take(np.frombuffer(body, np.uint8), (shape[0], -(-shape[1] // 8), 1))
        return np.unpackbits(packed, axis=1, count=shape[1]), packed.size
    size = 1 if highest < 256 else 2
    samples = _take(np.frombuffer(body, f">u{size}", len(body) // size), shape)
    return samples, samples.nbytes


def _take(samples: Array, shape: tuple[int, int, int]) -> Array:
    if samples.size < np.prod(shape):
        raise EOFError
    return samples[: np.prod(shape)].reshape(shape)


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    (page,) = pieces(images[0])
    height, width, channels = page.pixels.shape
    stream.write(b"P%d\n%d %d\n%d\n" % (5 if channels == 1 else 6, width, height, page.white))
    stream.write(np.ascontiguousarray(page.pixels, page.pixels.dtype.newbyteorder(">")).data)
