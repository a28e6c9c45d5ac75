"""Photoshop's image resources, which also carry the IPTC metadata."""

import struct
from collections.abc import Callable, Container, Iterator

_SIGNATURE = b"8BIM"
_OTHER_SIGNATURES = (b"AgHg", b"DCSR", b"PHUT", b"MeSa")  # Of Lightroom, PhotoDeluxe and others.
_IPTC, IPTC_DIGEST = 0x0404, 0x0425
_THUMBNAILS = (0x0409, 0x040C)
EXIF, XMP = 0x0422, 0x0424
_COPIES = (0x040F, EXIF, 0x0423, XMP)  # Copies of the profile, EXIF and XMP, which would go stale.
RESOLUTION = 0x03ED
PATHS = {0x0401, *range(0x07D0, 0x0BB6)}
PREVIEW_DATASETS = ((2, 200), (2, 201), (2, 202))

Dataset = tuple[int, int]
"""The key of an IPTC field: its record and its number."""


def split(resources: bytes) -> tuple[bytes | None, bytes | None]:
    """The IPTC data, and the other resources without thumbnails."""
    iptc, others = None, []
    for number, data, whole in _resources(resources):
        if number == _IPTC:
            iptc = b"".join(whole for _, _, whole in datasets(iptc or b"")) + data  # Without the padding between.
        elif number not in _THUMBNAILS + _COPIES:
            others.append(whole)
    return iptc, b"".join(others) or None


def joined(iptc: bytes | None, others: bytes | None) -> bytes:
    return (resource(_IPTC, iptc) if iptc else b"") + (others or b"")


def resource(number: int, data: bytes) -> bytes:
    return _SIGNATURE + struct.pack(">H2xI", number, len(data)) + data + b"\0" * (len(data) % 2)


def are_noteworthy(others: bytes) -> bool:
    return any(number != IPTC_DIGEST for number, _, _ in _resources(others))


def filtered(resources: bytes, keep: Callable[[int, bytes], bool]) -> bytes | None:
    return b"".join(whole for number, data, whole in _resources(resources) if keep(number, data)) or None


def changed(resources: bytes, numbers: Container[int], change: Callable[[bytes], bytes]) -> bytes:
    """`change` gives the data of each resource with one of these `numbers` anew, at the same length."""
    return b"".join(
        whole.replace(data, change(data)) if number in numbers and data else whole
        for number, data, whole in _resources(resources)
    )


def filtered_iptc(iptc: bytes, keep: Callable[[Dataset, bytes], bool]) -> bytes | None:
    return b"".join(whole for key, value, whole in datasets(iptc) if keep(key, value)) or None


def datasets(iptc: bytes) -> Iterator[tuple[Dataset, bytes, bytes]]:
    """Each field's key, its value, and its complete bytes with the header."""
    position = 0
    while iptc[position : position + 1] == b"\x1c" and position + 5 <= len(iptc):
        size, start = int.from_bytes(iptc[position + 3 : position + 5]), position + 5
        if size & 0x8000:  # An extended dataset: the field gives the length of the real size.
            size, start = int.from_bytes(iptc[start : start + (size & 7)]), start + (size & 7)
        yield (iptc[position + 1], iptc[position + 2]), iptc[start : start + size], iptc[position : start + size]
        position = start + size


def _resources(data: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """Each resource's ID, its data, and its complete bytes with header and padding."""
    position = 0
    while data[position : position + 4] in (_SIGNATURE, *_OTHER_SIGNATURES) and position + 12 <= len(data):
        start = position + 6 + (data[position + 6] + 2) // 2 * 2 + 4  # Its name is padded to an even length.
        size = int.from_bytes(data[start - 4 : start])
        end = start + size + size % 2
        if start + size > len(data):
            return
        whole = data[position:end].ljust(end - position, b"\0")
        yield int.from_bytes(data[position + 4 : position + 6]), data[start : start + size], whole
        position = end
