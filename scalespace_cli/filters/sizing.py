"""The size that a resized picture gets, and which part of the input it shows."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..support.errors import InputError
from ..support.parsing import parse_positive

Size = int | str | Sequence[int | None]

_LONGEST = 2**31 - 1
_SIZE = re.compile(r"(\d{1,10})?(?:[x\u00d7](\d{1,10})?)?")


class Extent(NamedTuple):
    """The result along one axis: `length` pixels, each `step` input pixels long, from `start` on.

    Positions count from the outer edge of the input's first pixel.
    """

    length: int
    start: float
    step: float

    @property
    def copies(self) -> bool:
        """Whether each pixel is exactly one of the input's."""
        return self.step == 1 and self.start == int(self.start)


class Sizing(NamedTuple):
    """What was asked for: a `scale`, or else a `width`, a `height` or both."""

    width: int | None
    height: int | None
    scale: float | None
    crop: bool
    enlarge: bool

    @staticmethod
    def of(size: Size | None, scale: float | str | None, *, crop: bool, enlarge: bool) -> "Sizing":
        if size is None and scale is None:
            raise InputError("no size was given; give a size (--size 800x600) or a factor (--scale 0.5)")
        if size is not None and scale is not None:
            raise InputError("both a size and a scale were given; leave one out")
        width, height = (None, None) if size is None else _parse_size(size)
        if crop and not (width and height):
            raise InputError("cropping needs both sides of the frame to fill; give a size such as 400x400")
        return Sizing(width, height, None if scale is None else parse_positive(scale, "the scale"), crop, enlarge)

    def wanted_factor(self, height: int, width: int) -> float:
        """The factor that would meet the request, whether or not it may enlarge."""
        factors = [wanted / length for wanted, length in ((self.height, height), (self.width, width)) if wanted]
        return self.scale or (max if self.crop else min)(factors)

    def is_held_back(self, height: int, width: int) -> bool:
        """Whether the result is smaller than was asked, because the picture may not be enlarged."""
        return not (self.scale or self.enlarge) and self.wanted_factor(height, width) > 1

    def extents(self, height: int, width: int) -> tuple[Extent, Extent]:
        """Down and across, for a picture of this size."""
        factor = 1 if self.is_held_back(height, width) else self.wanted_factor(height, width)
        if self.crop and self.height and self.width:
            return _centred(height, self.height, factor), _centred(width, self.width, factor)
        if factor * max(height, width) > _LONGEST:
            raise InputError(f"the result would have over {_LONGEST:,} pixels a side; give a smaller size or scale")
        return _whole(height, factor), _whole(width, factor)


def _whole(length: int, factor: float) -> Extent:
    count = max(math.floor(length * factor + 0.5), 1)
    return Extent(count, 0, length / count)


def _centred(length: int, wanted: int, factor: float) -> Extent:
    if factor == 1:  # A cut between pixels would blur what can be copied.
        return Extent(min(wanted, length), max(length - wanted, 0) // 2, 1)
    if factor == wanted / length:
        return _whole(length, factor)
    return Extent(wanted, (length - wanted / factor) / 2, 1 / factor)


def _parse_size(size: Size) -> tuple[int | None, int | None]:
    text = "x".join("" if side is None else str(side) for side in size) if isinstance(size, tuple | list) else str(size)
    found = _SIZE.fullmatch(text.strip().lower())
    width, height = (None if side is None else int(side) for side in (found.groups() if found else (None, None)))
    if not (width or height) or not all(side is None or 0 < side <= _LONGEST for side in (width, height)):
        advice = "for a share of the size, give a scale such as 0.5" if "%" in text else "write 800, 800x600 or x600"
        raise InputError(f"the size must be W, WxH or xH in whole pixels above 0, not {size!r}; {advice}")
    return width, height
