"""The quality of a lossy WebP, estimated from the quantisers in its VP8 frame header (RFC 6386, section 19.2)."""

import math

HEADER_BYTES = 128
"""Enough of a frame to reach its quantisers."""

_UNCOMPRESSED_BYTES = 10
_COARSEST = 127


class _BooleanDecoder:
    """VP8's arithmetic decoder, for header fields, whose bits all have a probability of one half."""

    def __init__(self, data: bytes) -> None:
        self._value, self._range = int.from_bytes(data.ljust(HEADER_BYTES, b"\0")), 255
        self._shift = 8 * HEADER_BYTES - 8

    def unsigned(self, bits: int) -> int:
        number = 0
        for _ in range(bits):
            split = (self._range + 1) // 2
            bit = self._value >> self._shift >= split
            self._value -= bit * split << self._shift
            self._range = self._range - split if bit else split
            if self._range < 128:
                self._range, self._shift = 2 * self._range, self._shift - 1
            number = 2 * number + bit
        return number

    def optional_signed(self, bits: int) -> int:
        return self.unsigned(bits) * (1 - 2 * self.unsigned(1)) if self.unsigned(1) else 0


def quality_of(frame: bytes) -> int:
    """The libwebp quality, from 1 to 100, that gives about the quantisers of this key frame.

    libwebp takes a level c from the quality, and gives each segment the quantiser 127 (1 - c^e), where the exponents e
    average 1 over the image. So c is the weighted geometric mean of the segments' levels.
    """
    segments = _segment_quantisers(_BooleanDecoder(frame[_UNCOMPRESSED_BYTES:HEADER_BYTES]))
    levels = [(max(1 - (quantiser + 0.5) / _COARSEST, 0.01), share) for quantiser, share in segments]
    linear = math.prod(level**share for level, share in levels) ** 3
    return min(max(round(150 * linear if linear < 0.5 else 50 * (linear + 1)), 1), 100)


def _segment_quantisers(header: _BooleanDecoder) -> list[tuple[int, float]]:
    """The quantiser index of each of the four segments, and the share of the macroblocks that it has."""
    header.unsigned(2)  # Colour space and clamping.
    absolute, quantisers, probabilities = 0, [0] * 4, [255] * 3
    if header.unsigned(1):
        has_map, has_data = header.unsigned(1), header.unsigned(1)
        if has_data:
            absolute, quantisers = header.unsigned(1), [header.optional_signed(7) for _ in range(4)]
            for _ in range(4):
                header.optional_signed(6)  # Loop filter levels.
        if has_map:
            probabilities = [header.unsigned(8) if header.unsigned(1) else 255 for _ in range(3)]
    header.unsigned(10)  # The loop filter's type, level and sharpness.
    if header.unsigned(1) and header.unsigned(1):
        for _ in range(8):
            header.optional_signed(6)  # Its adjustments.
    header.unsigned(2)  # The number of partitions.
    base = 0 if absolute else header.unsigned(7)
    root, left, right = (probability / 255 for probability in probabilities)
    shares = root * left, root * (1 - left), (1 - root) * right, (1 - root) * (1 - right)
    return [(base + quantiser, share) for quantiser, share in zip(quantisers, shares, strict=True)]
