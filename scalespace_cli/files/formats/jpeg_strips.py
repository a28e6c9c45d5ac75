"""Coding a JPEG in strips, on all threads. They are joined by restart markers, which changes no decoded pixel."""

from collections.abc import Callable

from ...support.arrays import Array
from ...support.threads import parallel_map
from ...windows import scheduler
from ...windows.geometry import Window
from ...windows.scheduler import Sink
from ...windows.sources import ArrayOrSource
from . import jpeg_segments
from .jpeg_segments import Segment

_RESTART_INTERVAL, _FIRST_RESTART = 0xDD, 0xD0
_STRIP_PIXELS = 1 << 19  # Fixed, so that the bytes written do not depend on the number of threads.
_TALLEST_UNIT = 16


def encode(pixels: ArrayOrSource, encode_strip: Callable[[Array], bytes]) -> list[bytes]:
    """A whole JPEG, in parts. Every strip that `encode_strip` codes must have the same tables."""
    height, width, channels = pixels.shape
    rows = -(-_STRIP_PIXELS // (width * _TALLEST_UNIT)) * _TALLEST_UNIT
    if height <= rows:
        return [encode_strip(scheduler.load(pixels))]
    parts: list[bytes] = []

    def encode_strips(_: Window, values: Array) -> list[bytes]:
        return parallel_map(lambda top: encode_strip(values[top : top + rows]), range(0, len(values), rows))

    def join(window: Window, strips: list[bytes]) -> None:
        for number, strip in enumerate(strips, window[0].start // rows):
            *tables, scan = jpeg_segments.split(strip)[0]
            if number:
                parts.append(bytes([0xFF, _FIRST_RESTART + (number - 1) % 8]) + scan.data)
                continue
            interval = Segment(_RESTART_INTERVAL, _coding_units(tables, rows, width).to_bytes(2))
            header = [_with_height(segment, height) for segment in tables]
            parts.append(jpeg_segments.join([*header, interval, scan]).removesuffix(jpeg_segments.END))

    scheduler.stream_to_sink(pixels, Sink((rows, width, channels), encode_strips, join))
    return [*parts, jpeg_segments.END]


def _with_height(segment: Segment, height: int) -> Segment:
    if segment.marker not in jpeg_segments.FRAMES:
        return segment
    return segment._replace(body=segment.body[:1] + height.to_bytes(2) + segment.body[3:])


def _coding_units(segments: list[Segment], rows: int, width: int) -> int:
    """The number of minimum coded units (MCUs) in a strip. The first component's sampling gives their size."""
    sampling = next(segment.body[7] for segment in segments if segment.marker in jpeg_segments.FRAMES)
    across, down = divmod(sampling, 16)
    return rows // (8 * down) * -(-width // (8 * across))
