"""The base quantiser of an AV1 key frame, read from its headers. Field names are those of the AV1 specification."""

from collections.abc import Iterator
from typing import NamedTuple

_SEQUENCE_HEADER, _FRAME_HEADER, _FRAME = 1, 3, 6
_CHOSEN_PER_FRAME = 2


class _Bits:
    """Reads fields with the most significant bit first."""

    def __init__(self, data: bytes) -> None:
        self._value, self._left = int.from_bytes(data), 8 * len(data)

    def read(self, count: int = 1) -> int:
        if count > self._left:
            raise ValueError("an AV1 header ends too soon")
        self._left -= count
        return self._value >> self._left & (1 << count) - 1

    def below(self, limit: int) -> int:
        """The specification's ns(n)."""
        short_codes = (1 << limit.bit_length()) - limit
        value = self.read(limit.bit_length() - 1)
        return value if value < short_codes else 2 * value - short_codes + self.read()


class _Sequence(NamedTuple):
    """What the layout of a frame header depends on."""

    reduced_still_picture_header: int
    size_bits: tuple[int, int]
    size: tuple[int, int]
    frame_id_bits: int
    superblock: int
    screen_content_tools: int
    integer_mv: int
    order_hint_bits: int
    enable_superres: int


def base_q_idx(data: bytes) -> int:
    """The first frame's quantiser, from 0 (lossless) to 255. Raises ValueError for rare layouts that are not parsed."""
    sequence = None
    for kind, start in _units(data):
        if kind == _SEQUENCE_HEADER:
            sequence = _sequence_header(_Bits(start))
        elif kind in (_FRAME_HEADER, _FRAME) and sequence:
            return _frame_quantiser(_Bits(start), sequence)
    raise ValueError("it has no AV1 frame")


def _units(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The type and the first bytes of each open bitstream unit (OBU)."""
    position = 0
    while position < len(data):
        header, size = data[position], len(data)
        position += 2 if header & 4 else 1
        if header & 2:  # It states its size, in LEB128.
            size = 0
            for index, byte in enumerate(data[position : position + 8]):
                size, position = size | (byte & 127) << 7 * index, position + 1
                if byte < 128:
                    break
        yield header >> 3 & 15, data[position : position + min(size, 256)]
        position += size


def _sequence_header(bits: _Bits) -> _Sequence:
    bits.read(4)  # seq_profile, still_picture
    reduced = bits.read()
    if reduced:
        bits.read(5)  # seq_level_idx
    else:
        _skip_operating_points(bits)
    size_bits = bits.read(4) + 1, bits.read(4) + 1
    size = bits.read(size_bits[0]) + 1, bits.read(size_bits[1]) + 1
    frame_id_bits = bits.read(4) + bits.read(3) + 3 if not reduced and bits.read() else 0
    superblock = 128 if bits.read() else 64
    bits.read(2)  # enable_filter_intra, enable_intra_edge_filter
    screen_content, integer_mv, order_hint_bits = _CHOSEN_PER_FRAME, _CHOSEN_PER_FRAME, 0
    if not reduced:
        bits.read(4)  # Tools of inter prediction.
        enable_order_hint = bits.read()
        bits.read(2 * enable_order_hint)
        screen_content = _CHOSEN_PER_FRAME if bits.read() else bits.read()
        if screen_content and not bits.read():
            integer_mv = bits.read()
        order_hint_bits = bits.read(3) + 1 if enable_order_hint else 0
    return _Sequence(
        reduced, size_bits, size, frame_id_bits, superblock, screen_content, integer_mv, order_hint_bits, bits.read()
    )


def _skip_operating_points(bits: _Bits) -> None:
    if bits.read():  # timing_info_present_flag
        bits.read(64)
        if bits.read():  # equal_picture_interval, which a number of variable length follows.
            leading_zeros = 0
            while not bits.read():
                leading_zeros += 1
            bits.read(leading_zeros)
        if bits.read():
            raise ValueError("it has an AV1 decoder model")
    has_display_delay = bits.read()
    for _ in range(bits.read(5) + 1):
        bits.read(12)  # operating_point_idc
        if bits.read(5) > 7:  # seq_level_idx
            bits.read()
        if has_display_delay and bits.read():
            bits.read(4)


def _frame_quantiser(bits: _Bits, sequence: _Sequence) -> int:
    reduced = sequence.reduced_still_picture_header
    if not reduced and bits.read(4) != 1:  # show_existing_frame, frame_type, show_frame
        raise ValueError("its first AV1 frame is not a shown key frame")
    disable_cdf_update = bits.read()
    screen_content = sequence.screen_content_tools
    screen_content = bits.read() if screen_content == _CHOSEN_PER_FRAME else screen_content
    if screen_content and sequence.integer_mv == _CHOSEN_PER_FRAME:
        bits.read()
    bits.read(sequence.frame_id_bits)
    frame_size_override = not reduced and bits.read()
    bits.read(sequence.order_hint_bits)
    width, height = [bits.read(count) + 1 for count in sequence.size_bits] if frame_size_override else sequence.size
    use_superres = sequence.enable_superres and bits.read()
    if use_superres:
        denominator = bits.read(3) + 9
        width = (8 * width + denominator // 2) // denominator
    if bits.read():  # render_and_frame_size_different
        bits.read(32)
    if screen_content and not use_superres:
        bits.read()  # allow_intrabc
    if not reduced and not disable_cdf_update:
        bits.read()  # disable_frame_end_update_cdf
    _skip_tile_info(bits, -(-width // sequence.superblock), -(-height // sequence.superblock), sequence.superblock)
    return bits.read(8)


def _skip_tile_info(bits: _Bits, columns: int, rows: int, superblock: int) -> None:
    """`columns` and `rows` count superblocks."""

    def log2(count: int, unit: int = 1) -> int:
        return (-(-count // unit) - 1).bit_length()

    def incremented(value: int, limit: int) -> int:
        while value < limit and bits.read():
            value += 1
        return value

    def sizes(total: int, largest: int) -> Iterator[int]:
        while total:
            yield (size := bits.below(min(total, largest)) + 1)
            total -= size

    widest = 4096 // superblock
    least_tiles_log2 = max(log2(columns, widest), log2(columns * rows, 4096 * 2304 // superblock**2))
    if bits.read():  # uniform_tile_spacing_flag
        columns_log2 = incremented(log2(columns, widest), log2(min(columns, 64)))
        rows_log2 = incremented(max(least_tiles_log2 - columns_log2, 0), log2(min(rows, 64)))
    else:
        widths = list(sizes(columns, widest))
        area = columns * rows >> (least_tiles_log2 + 1 if least_tiles_log2 else 0)
        columns_log2, rows_log2 = log2(len(widths)), log2(len(list(sizes(rows, max(area // max(widths), 1)))))
    if columns_log2 or rows_log2:
        bits.read(columns_log2 + rows_log2 + 2)  # context_update_tile_id, tile_size_bytes_minus_1
