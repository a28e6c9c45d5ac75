"""Coding a JPEG in strips, on all threads. They are joined by restart markers, which changes no decoded pixel."""

from collections.abc import Callable

from ...image.lazy import RowStream, in_strips
from ...support.arrays import Array
from . import jpeg_segments
from .jpeg_segments import Segment

_RESTART_INTERVAL, _FIRST_RESTART = 0xDD, 0xD0
_STRIP_PIXELS = 1 << 19  # Fixed, so that the bytes written do not depend on the number of threads.
_TALLEST_UNIT = 16
_LONGEST_SIDE = 65500


def encode(pixels: Array | RowStream, encode_strip: Callable[[Array], bytes]) -> bytes:
    """A whole JPEG, with no metadata, from 8-bit grey, RGB or CMYK.

    Strips are coded apart, on all threads, and joined by restart markers. That changes no decoded pixel.
    """
    height, width = pixels.shape[:2]
    rows = -(-_STRIP_PIXELS // (width * _TALLEST_UNIT)) * _TALLEST_UNIT
    if height <= rows or max(height, width) > _LONGEST_SIDE:  # The encoder refuses what is too large.
        return encode_strip(pixels[0:height])

    def segments_of(_: slice, strip: Array) -> list[Segment]:
        return jpeg_segments.split(encode_strip(strip))[0]

    strips: list[list[Segment]] = []
    in_strips(
        pixels, [slice(top, min(top + rows, height)) for top in range(0, height, rows)], segments_of, strips.append
    )
    *tables, scan = (_with_height(segment, height) for segment in strips[0])
    parts = [scan.data]
    for number, strip in enumerate(strips[1:]):
        parts += [bytes([0xFF, _FIRST_RESTART + number % 8]), strip[-1].data]
    interval = Segment(_RESTART_INTERVAL, _coding_units(tables, rows, width).to_bytes(2))
    return jpeg_segments.join([*tables, interval, scan._replace(data=b"".join(parts))])


def _with_height(segment: Segment, height: int) -> Segment:
    if segment.marker not in jpeg_segments.FRAMES:
        return segment
    return segment._replace(body=segment.body[:1] + height.to_bytes(2) + segment.body[3:])


def _coding_units(segments: list[Segment], rows: int, width: int) -> int:
    """In a strip. A unit has as many blocks of 8 x 8 pixels as the first component's sampling says."""
    sampling = next(segment.body[7] for segment in segments if segment.marker in jpeg_segments.FRAMES)
    across, down = divmod(sampling, 16)
    return rows // (8 * down) * -(-width // (8 * across))
