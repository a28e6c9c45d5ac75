"""PBM, PGM, PPM and PAM, in ASCII and binary. They are parsed here because Pillow reduces 16-bit colour to 8 bits."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np

from ...image.metadata import Metadata
from ...image.model import Image, Samples
from ...support.arrays import Array, cast, full_scale
from . import Encoding, ReadOptions

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d++)"
_HEADER = re.compile(rb"\s*+P(?:([14])" + _NUMBER * 2 + rb"|([2356])" + _NUMBER * 3 + rb")\s")
_PAM_HEADER = re.compile(rb"\s*+P7\s(.*?)ENDHDR\r?\n", re.DOTALL)
_TUPLE_TYPES = (b"GRAYSCALE", b"GRAYSCALE_ALPHA", b"RGB", b"RGB_ALPHA")


class _Header(NamedTuple):
    kind: int
    shape: tuple[int, int, int]
    maxval: int
    text: bytes


def decode(stream: BinaryIO, read_options: ReadOptions) -> list[Image]:
    data, position, largest = stream.read(), 0, 0
    first = header = _header(data, 0)
    pages: list[Array] = []
    while header:  # Binary images may be concatenated.
        kind, shape, maxval, text = header
        if not 0 < maxval < 65536:
            raise ValueError(f"its largest value is {maxval}")
        read_options.check_size(largest := max(largest, shape[0] * shape[1]), frames=len(pages) + 1)
        body = memoryview(data)[position + len(text) :]
        samples, size = _plain(body, kind, shape) if kind < 4 else _raw(body, kind, shape, maxval)
        dtype = np.dtype(np.uint8 if maxval < 256 else np.uint16)
        samples = 1 - samples if kind in (1, 4) else samples
        pages.append(cast(samples if maxval == full_scale(dtype) else samples * (full_scale(dtype) / maxval), dtype))
        header = _header(data, position := position + len(text) + size)
    if not first:
        raise ValueError("its header is incomplete")
    metadata = Metadata(comments=tuple(re.findall(rb"#[ \t]?([^\r\n]+)", first.text)))
    metadata = metadata._replace(stored_levels=(1, 0) if first.kind in (1, 4) else (0, first.maxval))
    alike = len(pages) > 1 and len({(page.shape, page.dtype) for page in pages}) == 1
    images = [Image.of(page, metadata) for page in ([np.stack(pages)] if alike else pages)]
    if re.search(rb"TUPLTYPE\s+CMYK", first.text) and first.shape[2] in (4, 5):
        return [replace(image, samples=Samples("cmyk", alpha=image.shape[-1] == 5)) for image in images]
    return [replace(image, samples=Samples()) if image.shape[-1] > 4 else image for image in images]


def _header(data: bytes, position: int) -> _Header | None:
    if found := _HEADER.match(data, position):
        kind, width, height, maxval = [*(int(number) for number in found.groups() if number), 1][:4]
        return _Header(kind, (height, width, 3 if kind in (3, 6) else 1), maxval, found[0])
    if found := _PAM_HEADER.match(data, position):
        stated = dict(re.findall(rb"(?m)^[ \t]*([A-Z]+)[ \t]+(\d+)", found[1]))
        height, width, depth, maxval = (int(stated.get(key, 0)) for key in (b"HEIGHT", b"WIDTH", b"DEPTH", b"MAXVAL"))
        return _Header(7, (height, width, depth), maxval, found[0])
    return None


def _plain(body: memoryview, kind: int, shape: tuple[int, int, int]) -> tuple[Array, int]:
    text = re.sub(rb"#[^\r\n]*", b"", body)
    words = re.findall(rb"\S" if kind == 1 else rb"\S+", text)
    return _take(np.array(words[: math.prod(shape)], np.int64), shape), len(body)


def _raw(body: memoryview, kind: int, shape: tuple[int, int, int], maxval: int) -> tuple[Array, int]:
    if kind == 4:
        packed = _take(np.frombuffer(body, np.uint8), (shape[0], -(-shape[1] // 8), 1))
        return np.unpackbits(packed, axis=1, count=shape[1]), packed.size
    size = 1 if maxval < 256 else 2
    samples = _take(np.frombuffer(body, f">u{size}", len(body) // size), shape)
    return samples, samples.nbytes


def _take(samples: Array, shape: tuple[int, int, int]) -> Array:
    if samples.size < math.prod(shape):
        raise EOFError
    return samples[: math.prod(shape)].reshape(shape)


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    (image,) = images
    (height, width, channels), white = image.shape[-3:], int(image.white)
    comments = b"".join(b"# %s\n" % line for comment in image.metadata.comments for line in comment.splitlines())
    if encoding.format.name == "pam":
        layout = b"P7\n%sWIDTH %d\nHEIGHT %d\nDEPTH %d\nMAXVAL %d\nTUPLTYPE %s\nENDHDR\n"
        stream.write(layout % (comments, width, height, channels, white, _TUPLE_TYPES[channels - 1]))
    else:
        stream.write(b"P%d\n%s%d %d\n%d\n" % (5 if channels == 1 else 6, comments, width, height, white))
    stream.write(np.ascontiguousarray(next(image.planes()), image.file_dtype.newbyteorder(">")).data)
