"""The tone curves in an ICC profile, each as a function from stored values to light."""

import struct
from collections.abc import Callable

import numpy as np

from ..support.arrays import Array

Curve = Callable[[Array], Array]
_PARAMETERS = (1, 3, 4, 5, 7)


def profile_tags(profile: bytes) -> dict[bytes, bytes]:
    count = min(int.from_bytes(profile[128:132]), max(len(profile) - 132, 0) // 12)
    table = struct.iter_unpack(">4s2I", profile[132 : 132 + 12 * count])
    return {name: profile[start : start + size] for name, start, size in table if name.endswith((b"TRC", b"cicp"))}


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
