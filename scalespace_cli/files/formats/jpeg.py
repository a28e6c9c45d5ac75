"""JPEG files and their metadata segments. `jpeg_pixels` and `jpeg_recoding` code the pixels."""

import struct
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import BinaryIO

from ...image.metadata import Attachment, JpegComponent, Metadata, UnreadPixels
from ...image.model import Image
from ...image.pieces import first_piece
from ...native import huge_pages
from ...support.arrays import Array
from .. import prefetch
from ..metadata import photoshop, xmp
from ..metadata.directories import byte_order, number_at, read_directory
from ..metadata.exif import Exif
from ..metadata.kinds import Content
from ..metadata.updating import check_size, is_on_its_side
from . import Encoding, ReadOptions, jpeg_pixels, jpeg_quality, jpeg_segments, jpeg_strips
from .jpeg_segments import ADOBE, COMMENT, FIRST_APPLICATION, LARGEST_BODY, START, FrameHeader, Segment

# Each kind of application segment: its marker, and the signature that starts its body.
_JFIF = FIRST_APPLICATION, b"JFIF\0"
_EXIF = FIRST_APPLICATION + 1, b"Exif\0\0"
_XMP = FIRST_APPLICATION + 1, b"http://ns.adobe.com/xap/1.0/\0"
_EXTENDED_XMP = FIRST_APPLICATION + 1, b"http://ns.adobe.com/xmp/extension/\0"
_PROFILE = FIRST_APPLICATION + 2, b"ICC_PROFILE\0"
_PHOTOSHOP = FIRST_APPLICATION + 13, b"Photoshop 3.0\0"
_KNOWN_SIGNATURES = (
    *(start for _, start in (_JFIF, _EXIF, _XMP, _EXTENDED_XMP, _PROFILE, _PHOTOSHOP)),
    b"Adobe",
    b"JFXX",
    b"MPF",
)
_UNREAD_SEGMENTS = {
    b"JP": "content credentials",
    b"urn:iso:std:iso:ts:21496": "gain map",
    b"FPXR": "previews",
    b"XMP\0": "unreadable XMP",
    b"FLIR\0": Attachment("thermal data"),
    b"http://ns.adobe.com/xap": "unreadable XMP",
}
_APPENDED = {
    "gain map": (b"hdr-gain-map", b"hdrgainmap", b"HDRGainMap", b"ts:21496"),
    Attachment("depth map"): (b"depthmap", b"DepthMap", b"depthData", b"portraiteffectsmatte"),
    Attachment("video"): (b"ftypmp4", b"ftypisom", b"ftypqt"),
}
_MPF_INDEX, _MPF_UNDEFINED, _MPF_PREVIEW = 0xB002, 0, 1
_MOST_MAKERS_BYTES = 32 << 10
_PER_INCH = {1: 1, 2: 2.54}
_QUALITY = 95
_SMALLEST_REDUCED = 64  # The decoder is told a size, and for a tiny picture several factors give the same.


def decode(stream: BinaryIO, read_options: ReadOptions) -> list[Image]:
    segments, appended = jpeg_segments.split(huge_pages.read_whole(stream))
    frame = jpeg_segments.frame_of(segments)
    read_options.check_size(frame.width * frame.height)
    metadata = _with_coding(_metadata(segments, appended or b""), segments, frame)
    metadata = metadata._replace(stored_levels=(0, 2**frame.bits - 1))
    if appended is None:
        if not jpeg_pixels.has_every_scan(segments, frame):
            raise EOFError
        metadata = metadata._replace(remarks=("it has no end marker, but all its pixels are there",))
    begun = prefetch.claim(stream)
    reduction = _reduction(frame, metadata, read_options)
    pixels = next(begun) if begun and reduction == 1 else jpeg_pixels.decode(segments, frame, reduction)
    if pixels.shape[:2] != (frame.height, frame.width):
        resolution = metadata.resolution and (metadata.resolution[0] / reduction, metadata.resolution[1] / reduction)
        size = frame.width, frame.height
        metadata = metadata._replace(size_as_read=size, pixel_ratio=(reduction, reduction), resolution=resolution)
    return [Image.of(pixels, metadata, cmyk=frame.components == 4)]


def _reduction(frame: FrameHeader, metadata: Metadata, read_options: ReadOptions) -> int:
    """The largest that is allowed, of the factors for which libjpeg has a fast inverse DCT."""
    size = frame.height, frame.width
    if not read_options.allowed_reduction or min(size) < _SMALLEST_REDUCED:
        return 1
    as_stored, turned = read_options.allowed_reduction(*size), read_options.allowed_reduction(*size[::-1])
    allowed = turned if turned != as_stored and is_on_its_side(metadata) else as_stored
    return next((factor for factor in (8, 4, 2) if factor <= allowed), 1)


def _metadata(segments: Sequence[Segment], appended: bytes) -> Metadata:
    def bodies(kind: tuple[int, bytes]) -> list[bytes]:
        return [body[len(kind[1]) :] for marker, body, _ in segments if marker == kind[0] and body.startswith(kind[1])]

    unread, packet = list(_unread(segments, appended)), next(iter(bodies(_XMP)), None)
    # After the GUID and the total size come a 4-byte offset and the data.
    if packet and (extended := sorted(body[36:] for body in bodies(_EXTENDED_XMP))):
        check_size(sum(map(len, extended)))
        try:
            packet = xmp.merged(packet, b"".join(part[4:] for part in extended))
        except (ValueError, IndexError):
            unread.append("unreadable extended XMP")
    iptc, resources = photoshop.split(b"".join(bodies(_PHOTOSHOP)))
    exif = b"".join(body for place, body in enumerate(bodies(_EXIF)) if not place or body[:2] not in (b"II", b"MM"))
    jfif = next(iter(bodies(_JFIF)), b"")
    return Metadata(
        profile=b"".join(body[2:] for body in sorted(bodies(_PROFILE))) or None,
        resolution=_resolution(jfif, exif),
        resolution_in_centimetres=jfif[2:3] == b"\2",
        exif=exif or None,
        xmp=packet,
        iptc=iptc,
        photoshop=resources,
        comments=tuple(body for marker, body, _ in segments if marker == COMMENT),
        unread=tuple(unread),
    )


def _resolution(jfif: bytes, exif: bytes) -> tuple[float, float] | None:
    if len(jfif) >= 7 and jfif[2] in _PER_INCH:
        across, down = struct.unpack_from(">2H", jfif, 3)
        return across * _PER_INCH[jfif[2]], down * _PER_INCH[jfif[2]]
    with suppress(ValueError):
        return Exif(exif).resolution()
    return None


def _unread(segments: Sequence[Segment], appended: bytes) -> Iterator[str]:
    unknown = defaultdict[int, list[bytes]](list)
    for marker, body, _ in segments:
        if 0 <= marker - FIRST_APPLICATION < 16 and any(body) and not body.startswith(_KNOWN_SIGNATURES):
            name = next((name for start, name in _UNREAD_SEGMENTS.items() if body.startswith(start)), None)
            yield from [name] if name else ()
            unknown[marker - FIRST_APPLICATION] += [] if name else [body]
    for number, bodies in ((number, bodies) for number, bodies in unknown.items() if bodies):
        # Thermal cameras keep their measurements here. So much data, unless it is a preview, may be such a picture.
        is_picture = sum(map(len, bodies)) > _MOST_MAKERS_BYTES and START + b"\xff" not in bodies[0][:64]
        yield (Attachment if is_picture else str)(f"maker's data (APP{number})")
    if appended.strip(b"\0\xff \r\n"):
        named_parts = [
            name for name, signatures in _APPENDED.items() if any(signature in appended for signature in signatures)
        ]
        # Gain maps and depth maps have no type of their own in the index.
        expected = {_MPF_PREVIEW, *[_MPF_UNDEFINED] * bool(named_parts)}
        if any(_further_pictures(body) - expected for _, body, _ in segments):
            named_parts.append(UnreadPixels("other views"))
        yield from named_parts or ["appended previews" if START + b"\xff" in appended else "appended data"]


def _further_pictures(body: bytes) -> set[int]:
    """If the segment is a multi-picture (MPF) index, the types of the pictures after the first."""

    def read(position: int, size: int) -> bytes:
        return body[4 + position : 4 + position + size]

    with suppress(ValueError, KeyError):
        order = byte_order(read(0, 4) * body.startswith(b"MPF\0"))
        index = read_directory(read, order, number_at(read, order, 4))[_MPF_INDEX]
        return {number_at(read, order, index.start + at) >> 16 & 0xFF for at in range(16, index.size, 16)}
    return set()


def _with_coding(metadata: Metadata, segments: Sequence[Segment], frame: FrameHeader) -> Metadata:
    """Record the quantisation, the sampling and the colour transform. A lossless JPEG has no tables."""
    numbered = jpeg_quality.numbered_tables(segments)
    tables, numbers = tuple(numbered.values()), frame.layout[2::3]
    if not numbers or not numbered.keys() >= set(numbers):
        return metadata._replace(jpeg_tables=tables)
    # The steps of a 12-bit file are 16 times as fine as the same numbers would be in the 8 bits that are written.
    quality = jpeg_quality.quality_of([[step * 2.0 ** (8 - frame.bits) for step in numbered[numbers[0]]]])
    components = tuple(
        JpegComponent(*divmod(factors, 16), list(numbered).index(number))
        for factors, number in zip(frame.layout[1::3], numbers, strict=False)
    )
    return metadata._replace(
        jpeg_tables=tables,
        jpeg_components=components if frame.bits == 8 else (),
        jpeg_ycbcr=_is_ycbcr(segments, frame),
        quality=quality,
    )


def _is_ycbcr(segments: Sequence[Segment], frame: FrameHeader) -> bool:
    """Whether the colours are coded as YCbCr. The standard does not say, so this follows libjpeg's rules."""
    adobe = [body[11] for marker, body, _ in segments if marker == ADOBE and body[:5] == b"Adobe" and body[11:]]
    if frame.components != 3:
        return frame.components == 4 and any(adobe[-1:])
    if any(marker == _JFIF[0] and body.startswith(_JFIF[1]) for marker, body, _ in segments):
        return True
    return bool(adobe[-1]) if adobe else frame.layout[::3] != b"RGB"


def _copies_coding(image: Image, encoding: Encoding) -> bool:
    return encoding.like_input and len(image.metadata.jpeg_components) == image.shape[-1]


def _strip_encoder(image: Image, encoding: Encoding) -> Callable[[Array], bytes]:
    if _copies_coding(image, encoding):
        from .jpeg_recoding import Recoder  # Only this option needs it, and it computes its matrices on import.

        return Recoder.like(image.metadata).encode
    if encoding.like_input and encoding.quality is None:
        encoding.warn(f"it has no lossy quality to copy, so JPEG's default of {_QUALITY} was used; .png is lossless")
    settings = image.metadata.codec_settings if encoding.like_input else None
    return partial(
        jpeg_pixels.encode, quality=encoding.quality or _QUALITY, subsampling=settings.subsampling if settings else None
    )


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    (image,) = images
    encode_strip = _strip_encoder(image, encoding)
    first, *rest = jpeg_strips.encode(first_piece(image, False).data, encode_strip)
    coded = memoryview(first)[len(START) :]
    if coded[1] == FIRST_APPLICATION:  # The encoder's own JFIF segment gives way to ours.
        coded = coded[2 + int.from_bytes(coded[2:4]) :]
    stream.write(START)
    for segment in _segments(image, encoding):
        stream.writelines(segment.parts())
    stream.writelines([coded, *rest])


def _segments(image: Image, encoding: Encoding) -> Iterator[Segment]:
    def segment(kind: tuple[int, bytes], body: bytes) -> Segment:
        return Segment(kind[0], kind[1] + body)

    def parts(kind: tuple[int, bytes], data: bytes, header: int = 0) -> list[bytes]:
        size = LARGEST_BODY - len(kind[1]) - header
        return [data[start : start + size] for start in range(0, len(data), size)]

    metadata = image.metadata
    coded_as_rgb = _copies_coding(image, encoding) and image.shape[-1] == 3 and not metadata.jpeg_ycbcr
    if image.samples.model != "cmyk" and not coded_as_rgb:  # A JFIF segment implies grey or YCbCr.
        unit = 0 if not metadata.resolution else 2 if metadata.resolution_in_centimetres else 1
        across, down = (dots / _PER_INCH.get(unit, 1) for dots in metadata.resolution or (1, 1))
        if abs(across - down) < min(1, across / 10):  # Rounding them apart would make viewers stretch the picture.
            down = across
        density = [min(max(round(dots), 1), 65535) for dots in (across, down)]
        yield segment(_JFIF, struct.pack(">3B2H2x", 1, 1, unit, *density))
    elif not metadata.exif:
        encoding.dropped.add(Content.RESOLUTION)
    if len(exif := parts(_EXIF, metadata.exif or b"")) > 1:
        encoding.dropped.add(Content.EXIF)
    elif exif:
        yield segment(_EXIF, exif[0])
    packet, extension, digest, room = metadata.xmp or b"", b"", b"", LARGEST_BODY - len(_XMP[1])
    if len(packet) > room:
        with suppress(ValueError):
            packet, extension, digest = xmp.split(packet, room)
    if len(packet) > room:
        encoding.dropped.add(Content.XMP)
    elif packet:
        yield segment(_XMP, packet)
        offset = 0
        for part in parts(_EXTENDED_XMP, extension, header=40):
            yield segment(_EXTENDED_XMP, digest + struct.pack(">2I", len(extension), offset) + part)
            offset += len(part)
    if len(profile := parts(_PROFILE, metadata.profile or b"", header=2)) > 255:
        encoding.dropped.add(Content.PROFILE)
    else:
        yield from (segment(_PROFILE, bytes([number, len(profile)]) + part) for number, part in enumerate(profile, 1))
    yield from (
        segment(_PHOTOSHOP, part) for part in parts(_PHOTOSHOP, photoshop.joined(metadata.iptc, metadata.photoshop))
    )
    yield from (Segment(COMMENT, part) for comment in metadata.comments for part in parts((COMMENT, b""), comment))
