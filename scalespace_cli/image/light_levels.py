"""How bright an HDR picture is, and the display that it was mastered on. Viewers choose their tone mapping by these."""

import struct
from typing import NamedTuple

from .colour_space import Chunks

_STEPS_PER_NIT = 10_000


class LightLevels(NamedTuple):
    """In cd/m², and 0 if unknown."""

    peak: float = 0
    """MaxCLL: of the brightest pixel."""
    average: float = 0
    """MaxFALL: of the brightest frame."""
    mastering_display: bytes = b""
    """As in PNG's mDCV: the x and y of red, green, blue and white, and the greatest and least luminance."""

    @staticmethod
    def of(chunks: Chunks) -> "LightLevels":
        found = dict(chunks)
        content, display = found.get(b"cLLI", b""), found.get(b"mDCV", b"")
        peak, average = struct.unpack(">2I", content) if len(content) == 8 else (0, 0)
        return LightLevels(peak / _STEPS_PER_NIT, average / _STEPS_PER_NIT, display if len(display) == 24 else b"")

    @property
    def chunks(self) -> Chunks:
        steps = [min(round(level * _STEPS_PER_NIT), 2**31 - 1) for level in (self.peak, self.average)]
        both = (b"mDCV", self.mastering_display), (b"cLLI", struct.pack(">2I", *steps) if any(steps) else b"")
        return tuple(chunk for chunk in both if chunk[1])

    @property
    def upper_bound(self) -> float:
        """The peak, or else that of the mastering display."""
        return self.peak or int.from_bytes(self.mastering_display[16:20]) / _STEPS_PER_NIT
