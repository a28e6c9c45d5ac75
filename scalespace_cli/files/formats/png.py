"""PNG and animated PNG: the chunks. `png_pixels` and `png_metadata` know what is inside them."""

import itertools
import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np

from ...image.light import with_straight_alpha
from ...image.metadata import Timing, UnreadPixels
from ...image.model import Image, Samples
from ...image.pieces import first_piece
from ...support.arrays import Array, cast, full_scale
from ...support.errors import InputError
from ...windows import planning
from ...windows.sources import ArrayOrSource
from .. import prefetch
from ..random_access import reopenable_file
from . import Encoding, ReadOptions, png_metadata, png_pixels
from .png_layout import COLOUR_TYPES, SIGNATURE, Header, StoredChunk, chunk, stored_chunks
from .png_rows import decode_strips, is_plain

_FRAME = struct.Struct(">5I2H2B")
_KEEP, _CLEAR = 0, 1
_MOST_OTHER_CHUNKS = 10_000
_LEVELS: dict[int | str | None, int] = {None: 1, "none": 0, "deflate": 6}


class _CodedFrame(NamedTuple):
    control: bytes | None
    chunks: list[StoredChunk]

    def bodies(self, stream: BinaryIO) -> Iterator[memoryview]:
        """Its deflated pixels. Those of an animation's later frames follow a sequence number."""
        return (each.read_sound(stream)[4 if each.name == b"fdAT" else 0 :] for each in self.chunks)


def decode(stream: BinaryIO, read_options: ReadOptions) -> list[Image]:
    frames, listed, spoilt = _gather(stream)
    others = dict(reversed(listed))
    if b"IHDR" not in others:
        raise ValueError("it has no header")
    header = Header.unpack(others[b"IHDR"])
    read_options.check_size(header.width * header.height, frames=max(len(frames) - 1, 1))
    metadata = png_metadata.metadata_of([each for each in listed if each[0] not in (b"IHDR", b"IEND")])
    metadata = metadata._replace(unread=(*metadata.unread, *spoilt))
    if header.bits < 8 and b"PLTE" not in others:
        metadata = metadata._replace(stored_levels=(0, 2**header.bits - 1))
    if b"IEND" not in others:
        if len(frames) > 1 and len(frames) - 1 != int.from_bytes(others[b"acTL"][:4]):
            raise EOFError
        metadata = metadata._replace(remarks=("it has no end chunk, but all its pixels are there",))
    if b"CgBI" in others:
        data = _rewrapped(header, frames[0].bodies(stream))
        return [_from_apple(Image.of(png_pixels.decode(header, data, others), metadata))]
    if len(frames) == 1 and is_plain(header, others):
        pixels = _plain_pixels(stream, header, frames[0], read_options)
        return [Image(pixels, "YXS", pixels.dtype, Samples.of_picture(header.channels), metadata=metadata)]
    if len(frames) == 1:
        return [Image.of(png_pixels.decode(header, frames[0].bodies(stream), others), metadata)]
    if list(frames[0].bodies(stream)):
        metadata = metadata._replace(
            unread=(*metadata.unread, UnreadPixels("still picture for viewers that do not animate"))
        )
    planes, durations = zip(*_animate(stream, header, frames[1:], others), strict=True)
    timing = Timing(durations, plays=int.from_bytes(others[b"acTL"][4:]))
    return [Image.of(np.stack(planes), metadata._replace(timing=timing))]


def _plain_pixels(stream: BinaryIO, header: Header, frame: _CodedFrame, read_options: ReadOptions) -> ArrayOrSource:
    streaming = read_options.streaming and not prefetch.is_whole(stream)
    begun, file = prefetch.claim(stream), reopenable_file(stream)
    if not (file and streaming) or planning.is_small(header.width * header.height * header.channels):
        return png_pixels.from_strips(header, begun) if begun else png_pixels.decode(header, frame.bodies(stream), {})

    def from_the_top() -> Iterator[memoryview]:
        nonlocal begun
        strips, begun = begun, None
        with file.opened(buffered=True) as own:
            yield from strips or decode_strips(header, frame.bodies(own))

    return png_pixels.as_streamed(header, from_the_top)


def _gather(stream: BinaryIO) -> tuple[list[_CodedFrame], list[png_metadata.Chunk], list[str]]:
    """The still picture and then the frames, the other chunks, and the names of what is spoilt or appended."""
    frames, others, spoilt, animated = [_CodedFrame(None, [])], list[png_metadata.Chunk](), [], False
    end = len(SIGNATURE)
    for stored in stored_chunks(stream):
        name, end = stored.name, stored.end
        animated |= name == b"acTL"
        if name == b"IDAT" or (name == b"fdAT" and animated):
            frames[-1].chunks.append(stored)
        elif name == b"fcTL" and animated:
            frames.append(_CodedFrame(bytes(stored.read_sound(stream)), []))
        elif name == b"IEND":
            others.append((name, b""))
        elif name[:1].isupper() or name in (b"tRNS", b"acTL", b"fcTL", b"fdAT"):
            others.append((name, bytes(stored.read_sound(stream))))
        elif (body := stored.read(stream)) is not None:
            others.append((name, bytes(body)))
        else:  # It holds no pixels, so the picture is still good.
            spoilt.append(
                "unreadable colour profile" if name == b"iCCP" else f"unreadable {name.decode('latin-1')} chunk"
            )
        if len(others) + len(spoilt) > _MOST_OTHER_CHUNKS:
            raise InputError(
                f"it has over {_MOST_OTHER_CHUNKS:,} chunks of metadata; remove them, as with exiftool -all="
            )
    stream.seek(end)
    return frames, others, spoilt + ["appended data"] * bool(stream.read().strip(b"\0\r\n"))


def _rewrapped(header: Header, data: Iterable[memoryview]) -> list[memoryview]:
    """Apple's variant has bare deflate data, without zlib's header and checksum."""
    most = 2 * header.height * (1 + header.width * header.bits // 2)
    return [memoryview(zlib.compress(zlib.decompressobj(-15).decompress(b"".join(data), most), 0))]


def _from_apple(image: Image) -> Image:
    """It also has blue first, and its colours multiplied by alpha."""
    if image.samples.model == "rgb":
        image = image.with_data(image.pixels[..., [2, 1, 0, 3][: image.shape[-1]]])
    straight = with_straight_alpha(replace(image, samples=image.samples._replace(premultiplied=image.alpha)))
    return straight.with_data(cast(straight.pixels, image.file_dtype))


def _animate(
    stream: BinaryIO, header: Header, frames: list[_CodedFrame], chunks: dict[bytes, bytes]
) -> Iterator[tuple[Array, float]]:
    """Each frame as a viewer shows it, drawn on what the earlier ones left, and its duration."""
    controls = [_FRAME.unpack(frame.control or b"") for frame in frames]
    partial = [control[1:3] != (header.width, header.height) for control in controls]
    # Even an animation without alpha is transparent where nothing has been drawn.
    bare = partial[0] or any(part and before[7] == _CLEAR for part, before in zip(partial[1:], controls, strict=False))
    canvas = None
    for frame, (_, width, height, left, top, delay, unit, disposal, blend) in zip(frames, controls, strict=True):
        if left + width > header.width or top + height > header.height:
            raise ValueError("a frame lies outside the picture")
        part = np.atleast_3d(
            png_pixels.decode(header._replace(width=width, height=height), frame.bodies(stream), chunks)
        )
        if bare and part.shape[2] % 2:
            part = np.dstack([part, np.full_like(part[..., 0], full_scale(part.dtype))])
        if canvas is None:
            canvas = np.zeros((header.height, header.width, part.shape[2]), part.dtype)
        shown = canvas.copy()
        region = (slice(top, top + height), slice(left, left + width))
        shown[region] = _over(part, shown[region]) if blend and part.shape[2] in (2, 4) else part
        yield shown, 1000 * delay / (unit or 100)
        if disposal == _KEEP:
            canvas = shown
        elif disposal == _CLEAR:
            canvas[region] = 0


def _over(front: Array, back: Array) -> Array:
    white = full_scale(front.dtype)
    near = front[..., -1:] / white
    far = back[..., -1:] / white * (1 - near)
    colour = (front[..., :-1] * near + back[..., :-1] * far) / np.maximum(near + far, 1e-12)
    return cast(np.dstack([colour, (near + far) * white]), front.dtype)


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    (image,) = images
    level = _LEVELS.get(encoding.compression, encoding.compression)
    if not isinstance(level, int):
        raise InputError(f"PNG has no {level} compression; give a level from 0 to 9")
    (height, width, channels), count, timing = image.shape[-3:], image.plane_count, image.timing
    stream.write(
        SIGNATURE + chunk(b"IHDR", Header(width, height, 8 * image.file_dtype.itemsize, COLOUR_TYPES[channels]).pack())
    )
    stream.writelines(chunk(name, body) for name, body in png_metadata.chunks_of(image.metadata))
    if count > 1:
        stream.write(chunk(b"acTL", struct.pack(">2I", count, timing.plays)))
    sequence = itertools.count()

    def write_first(piece: bytes) -> None:
        stream.write(chunk(b"IDAT", piece))

    def write_later(piece: bytes) -> None:
        stream.write(chunk(b"fdAT", next(sequence).to_bytes(4) + piece))

    planes = image.planes() if count > 1 else [first_piece(image, False).data]
    for position, (plane, duration) in enumerate(zip(planes, timing.durations, strict=True)):
        if count > 1:
            stream.write(
                chunk(b"fcTL", _FRAME.pack(next(sequence), width, height, 0, 0, *_as_fraction(duration), 0, 0))
            )
        png_pixels.encode(plane, level, write_later if position else write_first)
    stream.write(chunk(b"IEND", b""))


def _as_fraction(milliseconds: float) -> tuple[int, int]:
    """The duration in seconds, as a numerator and a denominator of 16 bits."""
    from fractions import Fraction

    seconds = min(milliseconds / 1000, 65535)
    return Fraction(seconds).limit_denominator(int(65535 / max(seconds, 1))).as_integer_ratio()
