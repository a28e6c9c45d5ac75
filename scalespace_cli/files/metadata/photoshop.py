"""Photoshop's image resources, which also carry the IPTC metadata."""

import struct
from collections.abc import Iterator

_SIGNATURE = b"8BIM"
_IPTC, _IPTC_DIGEST = 0x0404, 0x0425
_THUMBNAILS = (0x0409, 0x040C)
_COPIES = (0x040F, 0x0422, 0x0423, 0x0424)  # Copies of the profile, EXIF and XMP, which would go stale.
_PREVIEW_DATASETS = (b"\2\xc8", b"\2\xc9", b"\2\xca")


def split(resources: bytes) -> tuple[bytes | None, bytes | None]:
    """The IPTC data, and the other resources without thumbnails."""
    iptc, others = None, []
    for number, data, whole in _resources(resources):
        if number == _IPTC:
            iptc = data
        elif number not in _THUMBNAILS + _COPIES:
            others.append(whole)
    return iptc, b"".join(others) or None


def joined(iptc: bytes | None, others: bytes | None) -> bytes:
    own = iptc and _SIGNATURE + struct.pack(">H2xI", _IPTC, len(iptc)) + iptc + b"\0" * (len(iptc) % 2)
    return (own or b"") + (others or b"")


def are_noteworthy(others: bytes) -> bool:
    return any(number != _IPTC_DIGEST for number, _, _ in _resources(others))


def without_preview(iptc: bytes) -> bytes:
    kept, position = [], 0
    while iptc[position : position + 1] == b"\x1c":
        size, start = int.from_bytes(iptc[position + 3 : position + 5]), position + 5
        if size & 0x8000:  # An extended dataset: the field gives the length of the real size.
            size, start = int.from_bytes(iptc[start : start + (size & 7)]), start + (size & 7)
        if iptc[position + 1 : position + 3] not in _PREVIEW_DATASETS:
            kept.append(iptc[position : start + size])
        position = start + size
    return b"".join(kept)


def _resources(data: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """Each resource's ID, its data, and its complete bytes with header and padding."""
    position = 0
    while data[position : position + 4] == _SIGNATURE and position + 12 <= len(data):
        start = position + 6 + (data[position + 6] + 2) // 2 * 2 + 4  # Its name is padded to an even length.
        size = int.from_bytes(data[start - 4 : start])
        end = start + size + size % 2
        if start + size > len(data):
            return
        whole = data[position:end].ljust(end - position, b"\0")
        yield int.from_bytes(data[position + 4 : position + 6]), data[start : start + size], whole
        position = end
