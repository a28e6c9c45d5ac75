"""JPEG's sequential Huffman coding (annex F of the standard), with the standard tables, in NumPy."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ...support.arrays import Array
from . import jpeg_pixels, jpeg_segments
from .jpeg_segments import HUFFMAN, Segment

_END_OF_BLOCK, _SIXTEEN_ZEROS = 0x00, 0xF0
_AC = 256  # A lookup table holds 256 DC symbols and then 256 AC symbols, first for luminance and then for chrominance.
_LARGEST_VALUE = 2047


@cache
def standard_tables() -> tuple[Segment, ...]:
    """The four tables of annex K, taken from a file that libjpeg writes."""
    segments, _ = jpeg_segments.split(jpeg_pixels.encode(np.zeros((1, 1, 3), np.uint8), 75))
    return tuple(segment for segment in segments if segment.marker == HUFFMAN)


@cache
def _code_words() -> tuple[Array, Array]:
    """The code word of each symbol, and its length in bits."""
    words, lengths = np.zeros((2, 4 * _AC), np.uint64)
    for _, body, _ in standard_tables():
        is_ac, number = divmod(body[0], 16)
        symbols, word = iter(body[17:]), 0
        for length, count in enumerate(body[1:17], 1):
            for _ in range(count):
                index = (2 * number + is_ac) * _AC + next(symbols)
                words[index], lengths[index], word = word, length, word + 1
            word *= 2
    return words, lengths


@cache
def _magnitudes() -> tuple[Array, Array]:
    """For each value, the number of bits that it is coded in, and those bits. Negative values index from the end."""
    values = np.r_[: _LARGEST_VALUE + 1, -_LARGEST_VALUE:0]
    sizes = np.frexp(values)[1].astype(np.intp)
    return sizes, np.where(values < 0, values + (1 << sizes) - 1, values).astype(np.uint64)


def encode_scan(components: Sequence[Array], tables: Sequence[int]) -> bytes:
    """The entropy-coded data of one interleaved scan.

    Each component is its quantised coefficients in zigzag order, as (MCUs, blocks in an MCU, 64). Its entry in `tables`
    is 0 for the luminance tables or 1 for the chrominance tables.
    """
    words, lengths = _code_words()
    blocks = np.concatenate(components, axis=1)
    counts = [component.shape[1] for component in components]
    dc_differences = [np.diff(each[..., 0].ravel(), prepend=0).reshape(each.shape[:2]) for each in components]
    blocks[..., 0] = np.concatenate(dc_differences, axis=1)

    # One symbol for each DC difference and each AC coefficient that is not zero.
    is_coded = blocks != 0
    is_coded[..., 0] = True
    positions = np.flatnonzero(is_coded)
    values = blocks.ravel()[positions]
    starts = np.flatnonzero(positions & 63 == 0)
    zeros = np.diff(positions, prepend=0) - 1
    zeros[starts] = 0
    ac_table = np.tile(np.repeat(tables, counts) * 2 * _AC + _AC, len(blocks))[positions >> 6]
    sizes, value_bits = (table[values] for table in _magnitudes())
    symbols = ac_table + ((zeros & 15) << 4) + sizes
    symbols[starts] -= _AC
    sizes = sizes.astype(np.uint64)
    codes, widths = words[symbols] << sizes | value_bits, lengths[symbols] + sizes

    # Runs of 16 zeros are prefixed to the next code, and the end of a block is appended to its last. 64 bits hold both.
    for run in (16, 32, 48):
        chosen = np.flatnonzero(zeros >= run)
        symbols = ac_table[chosen] + _SIXTEEN_ZEROS
        codes[chosen] |= words[symbols] << widths[chosen]
        widths[chosen] += lengths[symbols]
    chosen = np.append(starts[1:], len(positions)) - 1
    chosen = chosen[positions[chosen] & 63 != 63]
    symbols = ac_table[chosen] + _END_OF_BLOCK
    codes[chosen] = codes[chosen] << lengths[symbols] | words[symbols]
    widths[chosen] += lengths[symbols]
    return _pack_bits(codes, widths).replace(b"\xff", b"\xff\0")


def _pack_bits(codes: Array, widths: Array) -> bytes:
    """Concatenate codes of under 64 bits, most significant bit first, and fill the last byte with ones."""
    starts = np.cumsum(widths) - widths
    total = int(starts[-1] + widths[-1])
    aligned, word, shift = codes << (64 - widths), starts >> 6, starts & 63
    firsts = np.append(0, np.flatnonzero(word[1:] != word[:-1]) + 1)
    lasts = np.append(firsts[1:], len(codes)) - 1
    packed = np.append(np.bitwise_or.reduceat(aligned >> shift, firsts), np.uint64(0))
    packed[1:] |= aligned[lasts] << (63 - shift[lasts]) << 1  # What a word's last code carries into the next word.
    data = bytearray(packed.astype(">u8").tobytes()[: -(-total // 8)])
    data[-1] |= (1 << -total % 8) - 1
    return bytes(data)
