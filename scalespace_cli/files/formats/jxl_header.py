"""Whether a JPEG XL code stream is lossy, and its distance, estimated from the quantiser of its first frame.

libjxl's interface gives neither, so the headers are parsed here. An ICC profile, patches and splines are entropy-coded
and come before the quantiser, so in a file that has them it is out of reach.
"""

import math
from contextlib import suppress
from typing import NamedTuple

_ENUM = (0, 0), (1, 0), (2, 4), (18, 6)
_SIDE = (1, 9), (1, 13), (1, 18), (1, 30)
_NAME_BYTES = (0, 0), (0, 4), (16, 5), (48, 10)
_SECTION_BYTES = (0, 10), (1024, 14), (17408, 22), (4211712, 30)
_RATIOS = (1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1)
_NOISE, _SKIP_LF_SMOOTHING = 1, 128  # The frame flags that leave the quantiser in reach.
_GROUP_SIDE = 256


class Coding(NamedTuple):
    lossy: bool
    distance: float | None = None
    """The encoder's Butteraugli distance, if the quantiser could be read."""


class _ImageHeader(NamedTuple):
    width: int
    height: int
    xyb: bool = True
    """Whether the colours are transformed to XYB, which only lossy coding does."""
    extra_channels: int = 0
    animated: bool = False
    timecodes: bool = False
    frames_in_reach: bool = True


class _Bits:
    """Reads fields with the least significant bit first."""

    def __init__(self, data: bytes, position: int) -> None:
        self.data, self.position = data, position

    def read(self, count: int = 1) -> int:
        start, self.position = self.position, self.position + count
        if self.position > 8 * len(self.data):
            raise ValueError("a JPEG XL header ends too soon")
        return (
            int.from_bytes(self.data[start >> 3 : self.position + 7 >> 3], "little") >> (start & 7) & (1 << count) - 1
        )

    def u32(self, *choices: tuple[int, int]) -> int:
        """A U32 field: two bits select one of four pairs of an offset and a number of further bits."""
        offset, count = choices[self.read(2)]
        return offset + self.read(count)

    def small_u64(self) -> int:
        """A U64 field that is at most 272, as flags and extensions are in practice."""
        selector = self.read(2)
        _require(selector < 3)
        return (0, 1, 17)[selector] + self.read(4 * selector)

    def align(self) -> int:
        """Move to the start of a byte, and return its index."""
        self.position += -self.position % 8
        return self.position // 8


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("this layout of JPEG XL is not parsed")


def coding_of(code_stream: bytes) -> Coding:
    bits, lossy = _Bits(code_stream, 16), False
    with suppress(ValueError):
        image = _image_header(bits)
        lossy = image.xyb
        _require(image.frames_in_reach)
        bits.align()
        all_default = bits.read()
        frame_type, modular = (0, 0) if all_default else (bits.read(2), bits.read())
        lossy |= not modular
        _require(image.xyb and not modular and frame_type == 0)
        flags, passes = (0, 1) if all_default else _frame_header(bits, image)
        _skip_table_of_contents(bits, image, passes)
        bits.read(80 * (flags & _NOISE))
        _require(bits.read())  # The default weights of the channels.
        global_scale = bits.u32((1, 11), (2049, 11), (4097, 12), (8193, 16))
        return Coding(True, _distance(global_scale * bits.u32((16, 0), (1, 5), (1, 8), (1, 16)) / 65536))
    return Coding(lossy)


def _distance(dc_quantiser: float) -> float:
    """Inverts libjxl's choice of the DC quantiser, which unlike the AC quantisers does not depend on the image."""
    dc_distance = 1.096 / dc_quantiser
    return min(max(dc_distance, 0.3 * math.pow(dc_distance / 0.3, 1 / 0.83)), 2 * dc_distance)


def _size(bits: _Bits) -> tuple[int, int]:
    in_eighths = bits.read()

    def side() -> int:
        return 8 * (bits.read(5) + 1) if in_eighths else bits.u32(*_SIDE)

    height, ratio = side(), bits.read(3)
    return height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side(), height


def _image_header(bits: _Bits) -> _ImageHeader:
    header = _ImageHeader(*_size(bits))
    if bits.read():  # All default.
        return header._replace(frames_in_reach=bool(bits.read()))
    has_preview = False
    if extra_fields := bits.read():
        bits.read(3)  # Orientation.
        if bits.read():
            _size(bits)
        if has_preview := bool(bits.read()):
            side = ((16, 0), (32, 0), (1, 5), (33, 9)) if bits.read() else ((1, 6), (65, 8), (321, 10), (1345, 12))
            bits.u32(*side)
            if not bits.read(3):
                bits.u32(*side)
        if bits.read():  # The ticks per second and the number of loops of an animation.
            for counts in ((0, 0, 10, 30), (0, 0, 8, 10), (0, 3, 16, 32)):
                bits.read(counts[bits.read(2)])
            header = header._replace(animated=True, timecodes=bool(bits.read()))
    _skip_bit_depth(bits)
    bits.read()  # Whether 16-bit buffers suffice.
    channels = bits.u32((0, 0), (1, 0), (2, 4), (1, 12))
    for _ in range(channels):
        _skip_extra_channel(bits)
    xyb, has_profile = bool(bits.read()), _skip_colour_encoding(bits)
    if extra_fields and not bits.read():
        bits.read(49)  # Tone mapping.
    plain = not bits.read(2) and bits.read()  # No extensions, and the default transforms.
    in_reach = bool(plain) and not has_profile and not has_preview
    return header._replace(xyb=xyb, extra_channels=channels, frames_in_reach=in_reach)


def _skip_bit_depth(bits: _Bits) -> None:
    is_float = bits.read()
    bits.read(6 * (bits.read(2) == 3) + 4 * is_float)


def _skip_extra_channel(bits: _Bits) -> None:
    if bits.read():  # Plain 8-bit alpha.
        return
    kind = bits.u32(*_ENUM)
    _skip_bit_depth(bits)
    bits.u32((0, 0), (3, 0), (4, 0), (1, 3))  # Subsampling.
    bits.read(8 * bits.u32(*_NAME_BYTES))
    if kind == 5:  # A colour filter array.
        bits.u32((1, 0), (0, 2), (3, 4), (19, 8))
    bits.read({0: 1, 2: 64}.get(kind, 0))  # Whether alpha is premultiplied, or a spot colour.


def _skip_colour_encoding(bits: _Bits) -> bool:
    """Returns whether an ICC profile follows the header."""
    if bits.read():
        return False
    has_profile, space = bits.read(), bits.u32(*_ENUM)
    if has_profile:
        return True
    grey, xyb, custom = 1, 2, 2
    for coordinates in {grey: [2], xyb: []}.get(space, [2, 6]):  # Of the white point, and of the primaries.
        for _ in range(coordinates * (bits.u32(*_ENUM) == custom)):
            bits.read((19, 19, 20, 21)[bits.read(2)])
    if space != xyb:
        _ = bits.read(24) if bits.read() else bits.u32(*_ENUM)  # A gamma, or a named transfer function.
    bits.u32(*_ENUM)  # Rendering intent.
    return False


def _frame_header(bits: _Bits, image: _ImageHeader) -> tuple[int, int]:
    """Read the rest of a regular VarDCT frame's header. Returns its flags and its number of passes."""
    flags = bits.small_u64()
    _require(not flags & ~(_NOISE | _SKIP_LF_SMOOTHING))
    _require(not bits.read(2))  # Upsampling.
    bits.read(2 * image.extra_channels + 6)  # That of extra channels, and the scales of the X and B quantisers.
    passes = bits.u32((1, 0), (2, 0), (3, 0), (4, 3))
    if passes > 1:
        reductions = bits.u32((0, 0), (1, 0), (2, 0), (3, 1))
        bits.read(2 * (passes - 1 + reductions))
        for _ in range(reductions):
            bits.u32((0, 0), (1, 0), (2, 0), (0, 3))
    _require(not bits.read(1 + 2 * (1 + image.extra_channels)))  # It is not cropped, and not blended.
    duration = bits.u32((0, 0), (1, 0), (0, 8), (0, 32)) if image.animated else 0
    bits.read(32 * image.timecodes)
    is_last = bits.read()
    if not is_last and (bits.read(2) or not duration):  # It is saved as a reference.
        bits.read()
    bits.read(8 * bits.u32(*_NAME_BYTES))
    if not bits.read():  # The restoration filters: Gaborish and the edge-preserving one, without custom weights.
        _require(not (bits.read() and bits.read()))
        _require(not (bits.read(2) and bits.read(3)))
        _require(not bits.small_u64())
    _require(not bits.small_u64())
    return flags, passes


def _skip_table_of_contents(bits: _Bits, image: _ImageHeader, passes: int) -> None:
    groups, lf_groups = (-(-image.width // side) * -(-image.height // side) for side in (_GROUP_SIDE, 8 * _GROUP_SIDE))
    sections = 1 if groups == passes == 1 else 2 + lf_groups + groups * passes
    permuted, first = bits.read(), bits.align()
    _require(not (permuted and image.animated))  # The search below needs the frame to end the file.
    # Large images have an entropy-coded permutation before the sizes of the sections. Instead of decoding it, find the
    # byte from which the sizes add up to the rest of the file. libjxl still stores the global section first.
    for start in range(first, first + (2 * sections + 64 if permuted else 1)):
        bits.position, total = 8 * start, 0
        for _ in range(sections):
            total += bits.u32(*_SECTION_BYTES)
            if total > len(bits.data):
                break
        if bits.align() + total == len(bits.data) or not permuted:
            return
    _require(False)
