"""The colour space in a BMP's header of version 4 or 5, which neither Pillow nor imagecodecs handles."""

import struct
from typing import BinaryIO

from ...image.colour_space import D65, SRGB, ColourSpace
from ...image.model import Image

_FILE_HEADER_BYTES, _VERSION_4_BYTES, _VERSION_5_BYTES = 14, 108, 124
_COLOURS_START = 56
_COLOURS = struct.Struct(
    "<4s9i6I4x"
)  # Its kind, the primaries' XYZ, three gammas, the intent, and the profile's place.
_CALIBRATED, _EMBEDDED, _LINKED = bytes(4), b"DEBM", b"KNIL"
_PERCEPTUAL = 4


def with_stated_colours(image: Image, stream: BinaryIO) -> Image:
    stream.seek(_FILE_HEADER_BYTES)
    header = stream.read(_VERSION_5_BYTES)
    if (size := int.from_bytes(header[:4], "little")) < _VERSION_4_BYTES:
        return image
    kind, *numbers, _, start, length = _COLOURS.unpack_from(
        header[:size].ljust(_VERSION_5_BYTES, b"\0"), _COLOURS_START
    )
    if kind == _CALIBRATED:
        return image.with_metadata(profile=_calibrated_profile(numbers[:9], numbers[9:]))
    if kind == _EMBEDDED:
        stream.seek(_FILE_HEADER_BYTES + start)
        if (profile := stream.read()[:length])[36:40] == b"acsp" and len(profile) == length:
            return image.with_metadata(profile=profile)
    lost = {_EMBEDDED: "unreadable colour profile", _LINKED: "link to a colour profile"}.get(kind)
    return image.with_metadata(unread=(*image.metadata.unread, lost)) if lost else image


def _calibrated_profile(endpoints: list[int], gammas: list[int]) -> bytes | None:
    """None for sRGB, as which a header of zeros is meant."""
    colours, chromaticities = [endpoints[start : start + 3] for start in (0, 3, 6)], None
    white = [sum(endpoints[axis::3]) for axis in range(3)]
    if all(sum(colour) > 0 for colour in colours):
        chromaticities = tuple(value / sum(colour) for colour in (white, *colours) for value in colour[:2])
        if all(abs(sum(colour) / 2**30 - 1) < 0.01 for colour in colours):  # Most writers give x, y and z, not XYZ.
            chromaticities = D65 + chromaticities[2:]
    spaces = [ColourSpace.of_numbers(chromaticities, gamma / 65536).or_srgb() for gamma in gammas]
    if set(spaces) == {SRGB}:
        return None
    from ...image.profiles import profile_of

    return profile_of(*spaces)


def with_profile(data: bytes, profile: bytes) -> bytes:
    """A BMP file with a header of version 5 and the profile at its end."""
    pixels, size = struct.unpack_from("<2I", data, 10)
    header, rest = data[_FILE_HEADER_BYTES:][: min(size, _COLOURS_START)], data[_FILE_HEADER_BYTES + size :]
    start = _VERSION_5_BYTES + len(rest)
    total, pixels = _FILE_HEADER_BYTES + start + len(profile), pixels + _VERSION_5_BYTES - size
    sizes = struct.pack("<2sI4x2I", b"BM", total, pixels, _VERSION_5_BYTES)
    colours = _COLOURS.pack(_EMBEDDED, *[0] * 12, _PERCEPTUAL, start, len(profile))
    return b"".join([sizes, header.ljust(_COLOURS_START, b"\0")[4:], colours, rest, profile])
