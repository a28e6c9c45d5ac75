"""JPEG: the segments that hold its metadata. The pixels are the business of `jpeg_pixels`."""

import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import BinaryIO

import numpy as np

from ...image.metadata import Metadata
from ...image.model import Image
from ...image.pieces import first_piece
from ...native import huge_pages
from .. import prefetch
from ..metadata import photoshop, xmp
from ..metadata.exif import Exif
from ..metadata.kinds import Content
from ..metadata.updating import check_size
from . import Encoding, Reading, jpeg_pixels, jpeg_segments, jpeg_strips
from .jpeg_segments import COMMENT, FIRST_APPLICATION, LARGEST_BODY, QUANTISATION, START, Segment

# Each kind of application segment: its marker, and how its body starts.
_JFIF = FIRST_APPLICATION, b"JFIF\0"
_EXIF = FIRST_APPLICATION + 1, b"Exif\0\0"
_XMP = FIRST_APPLICATION + 1, b"http://ns.adobe.com/xap/1.0/\0"
_MORE_XMP = FIRST_APPLICATION + 1, b"http://ns.adobe.com/xmp/extension/\0"
_PROFILE = FIRST_APPLICATION + 2, b"ICC_PROFILE\0"
_PHOTOSHOP = FIRST_APPLICATION + 13, b"Photoshop 3.0\0"
_UNDERSTOOD = (
    *(start for _, start in (_JFIF, _EXIF, _XMP, _MORE_XMP, _PROFILE, _PHOTOSHOP)),
    b"Adobe",
    b"JFXX",
    b"MPF",
)
_OTHERS = {b"JP": "content credentials", b"urn:iso:std:iso:ts:21496": "gain map", b"FPXR": "previews"}
_APPENDED = {
    "gain map": (b"hdr-gain-map", b"hdrgainmap", b"HDRGainMap", b"ts:21496"),
    "depth map": (b"depthmap", b"DepthMap", b"depthData", b"portraiteffectsmatte"),
    "video": (b"ftypmp4", b"ftypisom", b"ftypqt"),
}
_XMP_POINTER = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description rdf:about="" xmlns:xmpNote="http://ns.adobe.com/xmp/note/" xmpNote:HasExtendedXMP="{}"/>'
    "</rdf:RDF></x:xmpmeta>"
)
_PER_INCH = {1: 1, 2: 2.54}
_ZIGZAG = sorted(range(64), key=lambda at: (at // 8 + at % 8, at // 8 if (at // 8 + at % 8) % 2 else at % 8))


def decode(stream: BinaryIO, reading: Reading) -> list[Image]:
    segments, appended = jpeg_segments.split(huge_pages.read_whole(stream))
    frame = jpeg_segments.frame_of(segments)
    reading.admit(frame.width * frame.height)
    metadata = _metadata(segments, appended or b"")
    if appended is None:
        if not jpeg_pixels.has_every_scan(segments, frame):
            raise EOFError
        metadata = replace(metadata, remarks=("it has no end marker, but all its pixels are there",))
    begun = prefetch.claim(stream)
    pixels = next(begun) if begun else jpeg_pixels.decode(segments, frame)
    return [Image.of(pixels, metadata, cmyk=frame.components == 4)]


def _metadata(segments: Sequence[Segment], appended: bytes) -> Metadata:
    def bodies(kind: tuple[int, bytes]) -> list[bytes]:
        return [body[len(kind[1]) :] for marker, body, _ in segments if marker == kind[0] and body.startswith(kind[1])]

    unread, packet = list(_unread(segments, appended)), next(iter(bodies(_XMP)), None)
    if packet and (more := sorted(body[36:] for body in bodies(_MORE_XMP))):  # A name, a size, an offset, the part.
        check_size(sum(map(len, more)))
        try:
            packet = xmp.merged(packet, b"".join(part[4:] for part in more))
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
        jpeg_tables=_tables(segments),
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
    for marker, body, _ in segments:
        if FIRST_APPLICATION <= marker < FIRST_APPLICATION + 16 and any(body) and not body.startswith(_UNDERSTOOD):
            named = (name for start, name in _OTHERS.items() if body.startswith(start))
            yield next(named, f"maker's data (APP{marker - FIRST_APPLICATION})")
    if appended.strip(b"\0\xff \r\n"):
        named_parts = [name for name, signs in _APPENDED.items() if any(sign in appended for sign in signs)]
        yield from named_parts or [
            "appended previews or other views" if START + b"\xff" in appended else "appended data"
        ]


def _tables(segments: Sequence[Segment]) -> tuple[tuple[int, ...], ...]:
    tables = {}
    for body in (body for marker, body, _ in segments if marker == QUANTISATION):
        while len(body) > 64:
            steps = np.frombuffer(body, ">u2" if body[0] >> 4 else "u1", 64, offset=1)
            tables[body[0] & 15], body = tuple(steps[np.argsort(_ZIGZAG)].tolist()), body[1 + steps.nbytes :]
    return tuple(table for _, table in sorted(tables.items()))


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    (image,) = images
    encode_strip = partial(jpeg_pixels.encode, quality=encoding.quality or 95)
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
    if image.samples.model != "cmyk":  # JFIF means grey or YCbCr.
        unit = 0 if not metadata.resolution else 2 if metadata.resolution_in_centimetres else 1
        density = [min(max(round(dots / _PER_INCH.get(unit, 1)), 1), 65535) for dots in metadata.resolution or (1, 1)]
        yield segment(_JFIF, struct.pack(">3B2H2x", 1, 1, unit, *density))
    elif not metadata.exif:
        encoding.dropped.add(Content.RESOLUTION)
    if len(exif := parts(_EXIF, metadata.exif or b"")) > 1:
        encoding.dropped.add(Content.EXIF)
    elif exif:
        yield segment(_EXIF, exif[0])
    if metadata.xmp and len(parts(_XMP, metadata.xmp)) == 1:
        yield segment(_XMP, metadata.xmp)
    elif metadata.xmp:
        from hashlib import md5

        name, offset = md5(metadata.xmp, usedforsecurity=False).hexdigest().upper(), 0
        yield segment(_XMP, _XMP_POINTER.format(name).encode())
        for part in parts(_MORE_XMP, metadata.xmp, header=40):
            yield segment(_MORE_XMP, name.encode() + struct.pack(">2I", len(metadata.xmp), offset) + part)
            offset += len(part)
    if len(profile := parts(_PROFILE, metadata.profile or b"", header=2)) > 255:
        encoding.dropped.add(Content.PROFILE)
    else:
        yield from (segment(_PROFILE, bytes([number, len(profile)]) + part) for number, part in enumerate(profile, 1))
    yield from (
        segment(_PHOTOSHOP, part) for part in parts(_PHOTOSHOP, photoshop.joined(metadata.iptc, metadata.photoshop))
    )
    yield from (Segment(COMMENT, part) for comment in metadata.comments for part in parts((COMMENT, b""), comment))
