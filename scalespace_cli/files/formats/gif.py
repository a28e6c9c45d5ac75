"""GIF. Pillow codes single frames, and this module handles the animation.

Pillow's reader composites frames differently from browsers, and its writer holds all frames in memory.
"""

import io
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np
from PIL import GifImagePlugin

from ...image.metadata import Metadata, Timing
from ...image.model import Image
from ...support.arrays import Array
from . import Encoding, ReadOptions
from .gif_palettes import indexed_frames
from .pillow import open_as

_KEEP, _CLEAR, _RESTORE = 1, 2, 3
_CONTROL, _COMMENT, _APPLICATION = b"\xf9", b"\xfe", b"\xff"
_LOOPS, _XMP, _PROFILE = b"\x0bNETSCAPE2.0", b"\x0bXMP DataXMP", b"\x0bICCRGBG1012"
# XMP's "magic trailer", which leads a reader that parses the text as sub-blocks to the terminator.
_XMP_TRAILER = b"\1" + bytes(range(255, -1, -1)) + b"\0"
_GREYS = bytes(level for level in range(256) for _ in range(3))
_TICK = 10  # Milliseconds.


@dataclass
class _CodedFrame:
    left: int
    top: int
    width: int
    height: int
    interlaced: bool
    palette: bytes
    codes: bytes
    disposal: int
    delay: int
    transparent: int | None


@dataclass
class _Contents:
    frames: list[_CodedFrame] = field(default_factory=list)
    extensions: list[tuple[bytes, bytes]] = field(default_factory=list)
    has_trailer: bool = False
    appended: bool = False


def decode(stream: BinaryIO, read_options: ReadOptions) -> list[Image]:
    width, height, flags = struct.unpack_from("<2HB", _read_exactly(stream, 13), 6)
    contents = _blocks(stream, _palette(stream, flags))
    frames = contents.frames
    if not frames:
        raise EOFError
    width, height = max(width, frames[0].left + frames[0].width), max(height, frames[0].top + frames[0].height)
    read_options.check_size(max(width * height, *(frame.width * frame.height for frame in frames)), frames=len(frames))
    planes = np.empty((len(frames), height, width, 4), np.uint8)
    for plane, shown in zip(planes, _composite(frames, height, width), strict=True):
        plane[...] = shown
    grey = all(_GREYS.startswith(frame.palette) for frame in frames)
    opaque = planes[..., 3].all() and (len(frames) > 1 or frames[0].transparent is None)
    return [Image.of(planes[..., : 1 if grey else 3] if opaque else planes, _metadata(contents))]


def _read_exactly(stream: BinaryIO, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise EOFError
    return data


def _palette(stream: BinaryIO, flags: int) -> bytes:
    return _read_exactly(stream, 3 << (1 + (flags & 7))) if flags & 0x80 else b""


def _read_sub_blocks(stream: BinaryIO) -> bytes:
    """Read a sequence of sub-blocks, with their size bytes and the terminator."""
    parts = []
    while (size := _read_exactly(stream, 1)) != b"\0":
        parts += [size, _read_exactly(stream, size[0])]
    return b"".join([*parts, b"\0"])


def _join_sub_blocks(sub_blocks: bytes) -> bytes:
    stream, parts = io.BytesIO(sub_blocks), []
    while (size := stream.read(1)) not in (b"", b"\0"):
        parts.append(stream.read(size[0]))
    return b"".join(parts)


def _split_sub_blocks(data: bytes) -> bytes:
    parts = (data[start : start + 255] for start in range(0, len(data), 255))
    return b"".join(bytes([len(part)]) + part for part in parts) + b"\0"


def _blocks(stream: BinaryIO, palette: bytes) -> _Contents:
    contents, control = _Contents(), bytes(5)
    while (kind := stream.read(1)) not in (b"", b";"):
        if kind == b"!":
            label, sub_blocks = _read_exactly(stream, 1), _read_sub_blocks(stream)
            control = sub_blocks if label == _CONTROL else control
            contents.extensions += [(label, sub_blocks)] * (label != _CONTROL)
        elif kind == b",":
            *box, flags = struct.unpack("<4HB", _read_exactly(stream, 9))
            own = _palette(stream, flags) or palette or _GREYS
            codes = _read_exactly(stream, 1) + _read_sub_blocks(stream)
            method, delay, transparent = struct.unpack_from("<BHB", control, 1)
            how = method >> 2 & 7, delay, transparent if method & 1 else None
            contents.frames.append(_CodedFrame(box[0], box[1], box[2], box[3], bool(flags & 0x40), own, codes, *how))
            control = bytes(5)
    contents.has_trailer, contents.appended = kind == b";", bool(stream.read().strip(b"\0\r\n"))
    return contents


def _indices(frame: _CodedFrame) -> Array:
    """A frame's palette indices, decoded by wrapping it in a GIF of its own without a palette."""
    size = struct.pack("<2H", frame.width, frame.height)
    alone = b"GIF89a" + size + bytes(3) + b"," + bytes(4) + size + bytes([0x40 * frame.interlaced]) + frame.codes + b";"
    with open_as("GIF", io.BytesIO(alone)) as picture:
        return np.asarray(picture)


def _composite(frames: Sequence[_CodedFrame], height: int, width: int) -> Iterator[Array]:
    """Composite as browsers do: the canvas starts transparent and is cleared to that, not to the background."""
    canvas = np.zeros((height, width, 4), np.uint8)
    for frame in frames:
        region = canvas[frame.top : frame.top + frame.height, frame.left : frame.left + frame.width]
        before = region.copy() if frame.disposal == _RESTORE else 0
        if region.size:
            colours = np.frombuffer(frame.palette.ljust(768, b"\0"), np.uint8).reshape(256, 3)
            table = np.column_stack([colours, np.full(256, 255, np.uint8)]).view(np.uint32)[:, 0]
            indices = _indices(frame)[: region.shape[0], : region.shape[1]]
            np.copyto(region.view(np.uint32)[..., 0], table[indices], where=indices != frame.transparent)
        yield canvas
        if frame.disposal in (_CLEAR, _RESTORE):
            region[...] = before


def _metadata(contents: _Contents) -> Metadata:
    applications = {
        sub_blocks[:12]: sub_blocks[12:] for label, sub_blocks in contents.extensions if label == _APPLICATION
    }
    # The file counts repeats after the first play, and omits the count for a single play.
    loops = applications.get(_LOOPS) or applications.get(b"\x0bANIMEXTS1.0")
    repeats = int.from_bytes(loops[2:4], "little") if loops else None
    timing = Timing(
        tuple(frame.delay * _TICK for frame in contents.frames), 1 if repeats is None else repeats and repeats + 1
    )
    return Metadata(
        profile=_join_sub_blocks(applications.get(_PROFILE, b"")) or None,
        xmp=applications.get(_XMP, b"").removesuffix(_XMP_TRAILER) or None,
        comments=tuple(_join_sub_blocks(sub_blocks) for label, sub_blocks in contents.extensions if label == _COMMENT),
        timing=timing if len(contents.frames) > 1 else None,
        unread=("appended data",) * contents.appended,
        remarks=()
        if contents.has_trailer
        else (f"it has no end marker, so it may have had more than {len(contents.frames)} frames",),
    )


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    (image,) = images
    timing, animated = image.timing, image.plane_count > 1
    stream.write(b"GIF89a" + struct.pack("<2H3x", image.length("X"), image.length("Y")))
    if animated and timing.plays != 1:
        stream.write(b"!" + _APPLICATION + _LOOPS + struct.pack("<2BHx", 3, 1, min(max(timing.plays - 1, 0), 65535)))
    if image.metadata.profile:
        stream.write(b"!" + _APPLICATION + _PROFILE + _split_sub_blocks(image.metadata.profile))
    if image.metadata.xmp:
        stream.write(b"!" + _APPLICATION + _XMP + image.metadata.xmp.replace(b"\0", b"") + _XMP_TRAILER)
    stream.writelines(b"!" + _COMMENT + _split_sub_blocks(comment) for comment in image.metadata.comments)
    durations = timing.rounded(_TICK)
    if any(new <= _TICK < old for new, old in zip(durations, timing.durations, strict=True)):
        encoding.warn("browsers slow down GIF frames of 10 ms, as some now are; .apng or .webp keeps their speed")
    for frame, duration in zip(indexed_frames(image, encoding.warn), durations, strict=True):
        options: dict[str, Any] = {"include_color_table": True}
        if animated:
            options["duration"] = min(duration, 65535 * _TICK)
        if "transparency" in frame.info:
            options["transparency"] = frame.info["transparency"]
        if image.alpha or image.metadata.changed is not None:
            options["disposal"] = _CLEAR if image.alpha else _KEEP
        parts = GifImagePlugin.getdata(frame, **options)
        stream.writelines(parts)
        parts.clear()  # Pillow keeps this list on a local class, which only the cycle collector would free.
    stream.write(b";")
