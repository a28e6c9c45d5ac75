"""Splitting a JPEG into its marker segments, and joining them again."""

import re
import struct
from typing import NamedTuple

START, END = b"\xff\xd8", b"\xff\xd9"
QUANTISATION, HUFFMAN, SCAN, FIRST_APPLICATION, ADOBE, COMMENT = 0xDB, 0xC4, 0xDA, 0xE0, 0xEE, 0xFE
BASELINE, EXTENDED = 0xC0, 0xC1
FRAMES = {*range(0xC0, 0xD0), 0xF7} - {0xC4, 0xC8, 0xCC}
LARGEST_BODY = 65533
_MOST_SEGMENTS = 100_000
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")  # Stuffed zeros and restarts belong to a scan's data.


class Segment(NamedTuple):
    marker: int
    body: bytes
    data: bytes | memoryview = b""
    """The entropy-coded data that follows a scan header."""

    def parts(self) -> tuple[bytes | memoryview, ...]:
        return struct.pack(">2BH", 0xFF, self.marker, len(self.body) + 2), self.body, self.data


class FrameHeader(NamedTuple):
    marker: int
    bits: int
    height: int
    width: int
    components: int
    layout: bytes
    """Three bytes for each component: its identifier, its sampling factors, and its quantisation table's number."""


def split(data: bytes | memoryview) -> tuple[list[Segment], bytes | None]:
    """The segments, and the bytes after the end marker, or None if there is no end marker."""
    segments: list[Segment] = []
    found = _MARKER.search(data, len(START))
    while found and found[0] != END:
        start = found.end() + 2
        end = found.end() + int.from_bytes(data[found.end() : start])
        if end > len(data) or end < start:
            raise EOFError
        if len(segments) == _MOST_SEGMENTS:
            raise ValueError("it has no end of segments")
        marker, found = found[0][1], _MARKER.search(data, end)
        coded = memoryview(data)[end : found.start() if found else None] if marker == SCAN else b""
        segments.append(Segment(marker, bytes(data[start:end]), coded))
    return segments, bytes(data[found.end() :]) if found else None


def join(segments: list[Segment]) -> bytes:
    return b"".join([START, *(part for segment in segments for part in segment.parts()), END])


def frame_of(segments: list[Segment]) -> FrameHeader:
    header = next((segment for segment in segments if segment.marker in FRAMES), None)
    if header is None or not any(segment.marker == SCAN for segment in segments):
        raise EOFError
    bits, height, width, components = struct.unpack_from(">B2HB", header.body)
    return FrameHeader(header.marker, bits, height, width, components, header.body[6:])
