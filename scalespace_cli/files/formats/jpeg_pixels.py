"""Decoding and encoding JPEG pixels with libjpeg.

libjpeg only warns about corrupt data and carries on, so this module tells corruption from harmless irregularities.
"""

import re
from collections.abc import Callable, Iterator
from typing import BinaryIO

import numpy as np
import simplejpeg

from ...native import huge_pages, memory
from ...support.arrays import Array, at_full_scale
from ...support.errors import InputError
from . import ReadOptions, jpeg_segments
from .jpeg_segments import COMMENT, FIRST_APPLICATION, SCAN, FrameHeader, Segment

_SPACES = {1: "GRAY", 3: "RGB", 4: "CMYK"}
_SEQUENTIAL, _PROGRESSIVE, _LOSSLESS = (0xC0, 0xC1, 0xC9), (0xC2, 0xCA), 0xC3
_FIRST_ARITHMETIC = 0xC9
_JFIF = Segment(FIRST_APPLICATION, b"JFIF\0\1\1\0\0\1\0\1\0\0")
_HARMLESS_BYTES = 16  # Some cameras leave a few spare bytes after a scan. Corruption leaves more.
_MOST_SCANS = 1000


def decode(segments: list[Segment], frame: FrameHeader, reduction: int = 1) -> Array:
    """(H, W, C). CMYK is returned as ink amounts, although the file stores it inverted.

    The sides are divided by a `reduction` of 2, 4 or 8 and rounded up, except in the rare kinds of JPEG.
    """
    _check_supported(segments, frame)
    segments = [_normalised(segment, frame) for segment in segments if _affects_pixels(segment)]
    if frame.bits != 8 or frame.marker == _LOSSLESS:
        pixels = _by_imagecodecs(segments, frame)
    else:
        pixels = _checked_pixels(segments, frame, reduction)
    return ~pixels if frame.components == 4 else pixels


def decode_ahead(stream: BinaryIO, read_options: ReadOptions) -> Iterator[Array]:
    """For `prefetch`. The pixels come in one part, since the decoder cannot be paused."""
    if stream.read(len(jpeg_segments.START)) == jpeg_segments.START:
        segments, _ = jpeg_segments.split(huge_pages.read_whole(stream))
        frame = jpeg_segments.frame_of(segments)
        read_options.check_size(frame.width * frame.height)
        yield decode(segments, frame)


def _check_supported(segments: list[Segment], frame: FrameHeader) -> None:
    feature = None
    if frame.marker not in (*_SEQUENTIAL, *_PROGRESSIVE, _LOSSLESS):
        feature = "JPEG-LS coding" if frame.marker == 0xF7 else "hierarchical or lossless arithmetic coding"
    elif frame.components == 2 or frame.components > 4:
        feature = f"{frame.components} components"
    elif frame.height == 0 and any(segment.marker == 0xDC for segment in segments):
        feature = "its height after its data"
    if feature:
        raise InputError(f"it is a JPEG with {feature}, which is not read here; convert it to PNG or TIFF")
    scans = [segment for segment in segments if segment.marker == SCAN]
    if len(scans) > _MOST_SCANS:
        raise InputError(f"it has {len(scans):,} scans, over the limit of {_MOST_SCANS:,}; save it again")
    # Each block of 64 pixels takes at least one bit.
    if frame.marker < _FIRST_ARITHMETIC and 8 * 64 * sum(len(scan.data) for scan in scans) < frame.width * frame.height:
        raise EOFError


def has_every_scan(segments: list[Segment], frame: FrameHeader) -> bool:
    """Whether the scans cover every bit of every coefficient of every component."""
    finished: set[tuple[int, int]] = set()
    for body in (segment.body for segment in segments if segment.marker == SCAN):
        first, last, bits = body[-3:] if frame.marker in _PROGRESSIVE else (0, 63, 0)
        if bits & 15 == 0:
            finished |= {(component, index) for component in body[1:-3:2] for index in range(first, last + 1)}
    # Arithmetic coding may omit its last bytes, so only the end marker proves that it is complete.
    return len(finished) >= 64 * frame.components and frame.marker < _FIRST_ARITHMETIC


def _affects_pixels(segment: Segment) -> bool:
    return not FIRST_APPLICATION <= segment.marker <= COMMENT or segment.body.startswith((b"JFIF\0", b"Adobe"))


def _normalised(segment: Segment, frame: FrameHeader) -> Segment:
    """Fix harmless irregularities. libjpeg reports only its first warning, so they would hide a serious one."""
    if segment.marker == FIRST_APPLICATION:
        return _JFIF
    if segment.marker == SCAN and frame.marker in _SEQUENTIAL:
        return segment._replace(body=segment.body[:-3] + bytes([0, 63, 0]))
    return segment


def _checked_pixels(segments: list[Segment], frame: FrameHeader, reduction: int) -> Array:
    height, width = -(-frame.height // reduction), -(-frame.width // reduction)
    pixels = memory.empty((height, width, frame.components), np.dtype(np.uint8))
    size = {"min_height": height, "min_width": width} if reduction > 1 else {}

    def decoded(segments: list[Segment], strict: bool) -> Array:
        data, space = jpeg_segments.join(segments), _SPACES[frame.components]
        return np.asarray(simplejpeg.decode_jpeg(data, space, buffer=pixels, strict=strict, **size))

    try:
        return decoded(segments, strict=True)
    except ValueError as error:
        message = str(error)
    if "subsampling" in message:  # TurboJPEG supports only the common sampling factors.
        return _by_imagecodecs(segments, frame)
    if "extraneous" in message:  # Trailing padding can be cut off. If the zeros replaced lost data, it still fails.
        segments = [_without_padding(segment) for segment in segments]
        try:
            return decoded(segments, strict=True)
        except ValueError as error:
            message = str(error)
    spare = re.search(r"(\d+) extraneous", message)
    if int(spare[1]) > _HARMLESS_BYTES if spare else re.search("Corrupt|Premature", message):
        raise ValueError("its data is corrupt, or ends too soon")
    return decoded(segments, strict=False)


def _without_padding(segment: Segment) -> Segment:
    data = bytes(segment.data)
    filler = data[-1:]
    kept = len(data.rstrip(filler)) + _HARMLESS_BYTES // 2 if filler else 0
    return segment._replace(data=data[:kept])


def _by_imagecodecs(segments: list[Segment], frame: FrameHeader) -> Array:
    """Decode with imagecodecs, which does not report libjpeg's warnings, and so check for corruption by experiment.

    An intact scan is consumed exactly: appending bytes changes no pixel, and replacing its last bytes changes some.
    """
    from .quiet_imagecodecs import imagecodecs

    def decoded(changed: Callable[[bytes], bytes]) -> Array:
        own = [each._replace(data=changed(bytes(each.data))) if each.data else each for each in segments]
        return np.atleast_3d(imagecodecs.jpeg8_decode(jpeg_segments.join(own)))

    pixels, noise = np.atleast_3d(imagecodecs.jpeg8_decode(jpeg_segments.join(segments))), b"\x5a\xa7" * _HARMLESS_BYTES
    if frame.marker < _FIRST_ARITHMETIC:
        ends_early = not np.array_equal(pixels, decoded(lambda data: data + noise))
        if ends_early or np.array_equal(pixels, decoded(lambda data: data[: -len(noise)].rstrip(b"\xff") + noise)):
            raise ValueError("its data is corrupt, or ends too soon")
    return at_full_scale(pixels, frame.bits)


def encode(pixels: Array, quality: int, subsampling: str | None = None) -> bytes:
    """A JPEG without metadata, from 8-bit grey, RGB or CMYK. It has the standard Huffman tables, which strips share.

    simplejpeg is not used, because below quality 96 it always takes libjpeg's fast, inexact DCT.
    """
    # Encoding logs nothing, so this avoids `quiet_imagecodecs`, which imports logging.
    from imagecodecs import jpeg8_encode

    # The codec checks the strides of axes of length 1 too, which ascontiguousarray leaves as they are.
    packed = pixels.ravel().reshape(pixels.shape)
    if pixels.shape[2] == 4:
        return bytes(jpeg8_encode(~packed, quality, colorspace="CMYK", outcolorspace="CMYK", optimize=False))
    subsampling = subsampling or ("4:4:4" if quality >= 90 else "4:2:0")
    sampling = None if pixels.shape[2] == 1 else subsampling.replace(":", "")
    return bytes(jpeg8_encode(packed, quality, subsampling=sampling, optimize=False))
