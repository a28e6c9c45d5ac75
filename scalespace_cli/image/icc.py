"""ICC profiles of tone curves and a matrix: reading their tags, and writing new ones."""

import struct
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..support.arrays import Array

Curve = Callable[[Array], Array]
"""From stored values to light."""
D50 = (0.9642, 1, 0.8249)
COLORANTS, RGB_CURVES = (b"rXYZ", b"gXYZ", b"bXYZ"), (b"rTRC", b"gTRC", b"bTRC")
_PARAMETERS = (1, 3, 4, 5, 7)
_READ_TAGS = (b"TRC", b"XYZ", b"cicp")


def profile_tags(profile: bytes) -> dict[bytes, bytes]:
    count = min(int.from_bytes(profile[128:132]), max(len(profile) - 132, 0) // 12)
    table = struct.iter_unpack(">4s2I", profile[132 : 132 + 12 * count])
    return {name: profile[start : start + size] for name, start, size in table if name.endswith(_READ_TAGS)}


def is_grey(profile: bytes) -> bool:
    return profile[16:20] == b"GRAY"


def read_colorants(tags: Mapping[bytes, bytes]) -> Array:
    """The matrix from linear RGB to XYZ. Raises KeyError or ValueError if there is none."""
    return np.transpose([np.frombuffer(tags[name], ">i4", 3, offset=8) / 65536 for name in COLORANTS])


def read_curve(tag: bytes) -> Curve:
    """Raises ValueError if it is none."""
    if tag.startswith(b"curv"):
        points = np.frombuffer(tag, ">u2", int.from_bytes(tag[8:12]), offset=12)
        if len(points) > 1:
            return lambda values: np.interp(values, np.linspace(0, 1, len(points)), points / 65535)
        return lambda values: np.asarray(values ** (points[0] / 256 if len(points) else 1.0))
    kind = int.from_bytes(tag[8:10])
    if not tag.startswith(b"para") or kind >= len(_PARAMETERS):
        raise ValueError("it is no curve")
    numbers = (np.frombuffer(tag, ">i4", _PARAMETERS[kind], offset=12) / 65536).tolist()
    gamma, gain, offset, slope, knee, lift, floor = numbers + [1, 1, 0, 0, 0, 0, 0][len(numbers) :]
    if kind == 2:  # Its fourth number lifts the whole curve, and it has no straight part.
        slope, lift = 0, slope
    return lambda values: np.where(
        values >= knee, np.maximum(gain * values + offset, 0) ** gamma + lift, slope * values + floor
    )


def numbers_tag(kind: bytes, numbers: Sequence[float] | Array) -> bytes:
    return kind + bytes(4) + b"".join(round(number * 65536).to_bytes(4, signed=True) for number in numbers)


def parametric_tag(*parameters: float) -> bytes:
    kind = _PARAMETERS.index(len(parameters))
    return b"para" + struct.pack(">4xH2x", kind) + numbers_tag(b"", parameters)[4:]


def table_tag(light: Array) -> bytes:
    return b"curv" + struct.pack(f">4xI{len(light)}H", len(light), *(round(each * 65535) for each in light))


def new_profile(description: str, tags: Mapping[bytes, bytes]) -> bytes:
    """A display profile of version 4.4. Its date is fixed, so that the same colours give the same bytes."""
    tags = {b"desc": _text_tag(description), b"cprt": _text_tag("CC0"), b"wtpt": numbers_tag(b"XYZ ", D50), **tags}
    start, table, data = 132 + 12 * len(tags), b"", b""
    offsets: dict[bytes, int] = {}
    for name, body in tags.items():
        if body not in offsets:  # Equal curves are stored once.
            offsets[body] = start + len(data)
            data += body + bytes(-len(body) % 4)
        table += struct.pack(">4s2I", name, offsets[body], len(body))
    kind = b"mntr" + (b"GRAY" if b"kTRC" in tags else b"RGB ") + b"XYZ "
    header = struct.pack(">I4xI12s3H6x4s24x", start + len(data), 0x04400000, kind, 2022, 1, 1, b"acsp")
    return (header + numbers_tag(b"", D50)).ljust(128, b"\0") + len(tags).to_bytes(4) + table + data


def _text_tag(text: str) -> bytes:
    encoded = text.encode("utf-16-be")
    return b"mluc" + struct.pack(">4x2I4s2I", 1, 12, b"enUS", len(encoded), 28) + encoded
