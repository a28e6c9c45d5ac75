"""A JPEG's quantisation tables, and the libjpeg quality that they correspond to."""

import struct
from collections.abc import Iterable, Sequence

from .jpeg_segments import QUANTISATION, Segment

Table = tuple[int, ...]
"""64 quantisation steps, in rows of 8."""

ZIGZAG = sorted(range(64), key=lambda at: (at // 8 + at % 8, at // 8 if (at // 8 + at % 8) % 2 else at % 8))
"""For each coefficient in the file's order, its index in rows of 8."""

# Table K.1 of the JPEG standard, which libjpeg scales by its quality setting.
_STANDARD_LUMINANCE = (
    *(16, 11, 10, 16, 24, 40, 51, 61),
    *(12, 12, 14, 19, 26, 58, 60, 55),
    *(14, 13, 16, 24, 40, 57, 69, 56),
    *(14, 17, 22, 29, 51, 87, 80, 62),
    *(18, 22, 37, 56, 68, 109, 103, 77),
    *(24, 35, 55, 64, 81, 104, 113, 92),
    *(49, 64, 78, 87, 103, 121, 120, 101),
    *(72, 92, 95, 98, 112, 100, 103, 99),
)


def numbered_tables(segments: Iterable[Segment]) -> dict[int, Table]:
    """The tables by the numbers that the frame header refers to them by, in ascending order."""
    tables = {}
    for body in (segment.body for segment in segments if segment.marker == QUANTISATION):
        while len(body) > 64:
            layout = struct.Struct(">64H" if body[0] >> 4 else "64B")
            steps = sorted(zip(ZIGZAG, layout.unpack_from(body, 1), strict=True))
            tables[body[0] & 15], body = tuple(step for _, step in steps), body[1 + layout.size :]
    return dict(sorted(tables.items()))


def quantisation_tables(segments: Iterable[Segment]) -> tuple[Table, ...]:
    """The tables in the order of their numbers, which by convention puts luminance first."""
    return tuple(numbered_tables(segments).values())


def quality_of(tables: Sequence[Sequence[float]]) -> int:
    """The libjpeg quality, from 1 to 100, whose luminance table is nearest to the first of `tables`.

    It is exact for libjpeg's own tables. Others are matched by the sum of the reciprocal steps, which stresses the low
    frequencies, where most of an image's energy is.
    """
    # libjpeg caps the steps at 255 only when it is asked for a baseline file.
    cap = 255 if max(tables[0]) <= 255 else 32767

    def precision(steps: Iterable[float]) -> float:
        return sum(1 / min(max(step, 1), cap) for step in steps)

    def precision_at(quality: int) -> float:
        percent = 5000 // quality if quality < 50 else 200 - 2 * quality
        return precision((step * percent + 50) // 100 for step in _STANDARD_LUMINANCE)

    wanted, low, high = precision(tables[0]), 1, 100
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if precision_at(middle) < wanted else (low, middle)
    return min(high, low, key=lambda quality: abs(precision_at(quality) - wanted))
