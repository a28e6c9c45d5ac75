"""PNG and animated PNG: the chunks. The pixels inside them are the business of `png_pixels`."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import BinaryIO

import numpy as np
from isal import isal_zlib

from ...arrays import Array, cast, full_scale
from ...errors import InputError
from ...image.metadata import Metadata, Timing
from ...image.model import Image
from ...image.pieces import pieces
from . import Encoding, Reading, png_pixels
from .png_pixels import COLOUR_TYPES, SIGNATURE, Header, chunk

_COLOUR_CHUNKS = (b"cHRM", b"gAMA", b"sRGB", b"cICP")
_INCHES_PER_METRE = 1 / 0.0254
_LARGEST_PROFILE = 64 << 20
_FRAME = struct.Struct(">5I2H2B")


@dataclass
class _Frame:
    control: bytes | None
    data: list[memoryview] = field(default_factory=list)


def decode(stream: BinaryIO, reading: Reading) -> list[Image]:
    stream.seek(len(SIGNATURE))
    chunks = _chunks(memoryview(stream.read()))
    name, body = next(chunks)
    if name != b"IHDR":
        raise ValueError("it has no header")
    header = Header.unpack(body)
    reading.admit(header.width * header.height)

    others: dict[bytes, bytes] = {}
    frames = [_Frame(None)]
    for name, body in chunks:
        if name == b"fcTL" and b"acTL" in others:
            frames.append(_Frame(bytes(body)))
        elif name == b"IDAT" or (name == b"fdAT" and b"acTL" in others):
            frames[-1].data.append(body if name == b"IDAT" else body[4:])
        else:
            others.setdefault(name, bytes(body))
    metadata = _metadata(others)
    if len(frames) == 1:
        return [Image.of(png_pixels.decode(header, frames[0].data, others), metadata)]
    reading.admit(header.width * header.height * (len(frames) - 1))
    if frames[0].data:
        metadata = replace(metadata, unread=("still picture for viewers that do not animate",))
    planes, durations = zip(*_animate(header, frames[1:], others), strict=True)
    timing = Timing(durations, plays=int.from_bytes(others[b"acTL"][4:]))
    return [Image.of(np.stack(planes), replace(metadata, timing=timing))]


def _chunks(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    while True:
        end = 8 + int.from_bytes(data[:4])
        if end + 4 > len(data):
            raise EOFError
        name = bytes(data[4:8])
        if name == b"IEND":
            return
        if isal_zlib.crc32(data[4:end]) == int.from_bytes(data[end : end + 4]):
            yield name, data[8:end]
        elif name[:1].isupper() or name in (b"tRNS", b"acTL", b"fcTL", b"fdAT"):  # Others hold no pixels.
            raise ValueError("a checksum does not match")
        data = data[end + 4 :]


def _metadata(chunks: dict[bytes, bytes]) -> Metadata:
    profile = resolution = None
    if b"iCCP" in chunks:
        packed = chunks[b"iCCP"].partition(b"\0")[2][1:]
        profile = isal_zlib.decompressobj().decompress(packed, _LARGEST_PROFILE)
    if chunks.get(b"pHYs", b"")[8:] == b"\1":
        across, down = struct.unpack_from(">2I", chunks[b"pHYs"])
        resolution = across / _INCHES_PER_METRE, down / _INCHES_PER_METRE
    kept = tuple((name, chunks[name]) for name in _COLOUR_CHUNKS if name in chunks)
    return Metadata(profile, kept, resolution, exif=chunks.get(b"eXIf"))


def _animate(header: Header, frames: list[_Frame], chunks: dict[bytes, bytes]) -> Iterator[tuple[Array, float]]:
    """Each frame as a viewer shows it, drawn on what the earlier ones left, and its duration."""
    canvas = None
    for frame in frames:
        _, width, height, left, top, delay, unit, disposal, blend = _FRAME.unpack(frame.control or b"")
        if left + width > header.width or top + height > header.height:
            raise ValueError("a frame lies outside the picture")
        part = np.atleast_3d(png_pixels.decode(header._replace(width=width, height=height), frame.data, chunks))
        if canvas is None:
            canvas = np.zeros((header.height, header.width, part.shape[2]), part.dtype)
        shown = canvas.copy()
        region = (slice(top, top + height), slice(left, left + width))
        shown[region] = _over(part, shown[region]) if blend and part.shape[2] in (2, 4) else part
        yield shown, 1000 * delay / (unit or 100)
        if disposal == 0:
            canvas = shown
        elif disposal == 1:
            canvas[region] = 0


def _over(front: Array, back: Array) -> Array:
    white = full_scale(front.dtype)
    near = front[..., -1:] / white
    far = back[..., -1:] / white * (1 - near)
    colour = (front[..., :-1] * near + back[..., :-1] * far) / np.maximum(near + far, 1e-12)
    return cast(np.dstack([colour, (near + far) * white]), front.dtype)


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    level = {None: 1, "none": 0, "deflate": 6}.get(encoding.compression, encoding.compression)  # type: ignore[arg-type]
    if not isinstance(level, int):
        raise InputError(f"PNG has no {level} compression; give a level from 0 to 9")
    sequence, count, timing = 0, images[0].plane_count, images[0].timing
    for position, page in enumerate(pieces(images[0])):
        height, width, channels = page.pixels.shape
        if position == 0:
            header = Header(width, height, 8 * page.pixels.itemsize, COLOUR_TYPES[channels])
            stream.write(SIGNATURE + chunk(b"IHDR", header.pack()) + b"".join(_metadata_chunks(page.metadata)))
            if count > 1:
                stream.write(chunk(b"acTL", struct.pack(">2I", count, timing.plays)))
        if count > 1:
            delay = min(round(timing.durations[position]), 65535)
            stream.write(chunk(b"fcTL", _FRAME.pack(sequence, width, height, 0, 0, delay, 1000, 0, 0)))
            sequence += 1
        for piece in png_pixels.encode(page.pixels, level):
            stream.write(chunk(b"fdAT", sequence.to_bytes(4) + piece) if position else chunk(b"IDAT", piece))
            sequence += position > 0
    stream.write(chunk(b"IEND", b""))


def _metadata_chunks(metadata: Metadata) -> Iterator[bytes]:
    yield from (
        chunk(name, body) for name, body in metadata.colour_chunks if not (name == b"sRGB" and metadata.profile)
    )
    if metadata.profile:
        yield chunk(b"iCCP", b"ICC profile\0\0" + isal_zlib.compress(metadata.profile))
    if metadata.resolution:
        across, down = (round(value * _INCHES_PER_METRE) for value in metadata.resolution)
        yield chunk(b"pHYs", struct.pack(">2IB", across, down, 1))
    if metadata.exif:
        yield chunk(b"eXIf", metadata.exif)
