"""A colour space as formats state it without an ICC profile: by the code points of ITU-T H.273, or by numbers.

`Metadata.colour_chunks` carries it in PNG's chunks, whatever the file was, since PNG has a chunk for all of it.
"""

import struct
from typing import NamedTuple

Chunks = tuple[tuple[bytes, bytes], ...]
Chromaticities = tuple[float, ...]
"""The CIE x and y of white, red, green and blue."""

UNSPECIFIED, PQ, HLG = 2, 16, 18
D65, _ILLUMINANT_C = (0.3127, 0.329), (0.31, 0.316)
_P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06)
_PRIMARIES: dict[int, Chromaticities] = {
    1: (*D65, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06),
    4: (*_ILLUMINANT_C, 0.67, 0.33, 0.21, 0.71, 0.14, 0.08),
    5: (*D65, 0.64, 0.33, 0.29, 0.6, 0.15, 0.06),
    **dict.fromkeys([6, 7], (*D65, 0.63, 0.34, 0.31, 0.595, 0.155, 0.07)),
    8: (*_ILLUMINANT_C, 0.681, 0.319, 0.243, 0.692, 0.145, 0.049),
    9: (*D65, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046),
    10: (1 / 3, 1 / 3, 1, 0, 0, 1, 0, 0),
    11: (0.314, 0.351, *_P3),
    12: (*D65, *_P3),
    22: (*D65, 0.63, 0.34, 0.295, 0.605, 0.155, 0.077),
}
_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0, 17: 2.6}
_SAME_CHROMATICITY, _SAME_GAMMA = 1e-3, 1e-3  # Writers round them in many ways.
_PNG_UNIT = 100_000
ADOBE_RGB: Chunks = (
    (b"gAMA", round(_PNG_UNIT * 256 / 563).to_bytes(4)),
    (b"cHRM", struct.pack(">8I", *(round(_PNG_UNIT * each) for each in (*D65, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06)))),
)


class ColourSpace(NamedTuple):
    """sRGB by default. A code point is UNSPECIFIED where only the numbers say it."""

    primaries: int = 1
    transfer: int = 13
    chromaticities: Chromaticities | None = _PRIMARIES[1]
    """None for a code point that is not known here."""
    gamma: float | None = None
    """The exponent from values to light, if the transfer function is a plain power."""

    @staticmethod
    def of_code_points(primaries: int, transfer: int) -> "ColourSpace":
        """What is unspecified is taken to be sRGB's, as viewers do."""
        primaries = SRGB.primaries if primaries == UNSPECIFIED else primaries
        transfer = SRGB.transfer if transfer == UNSPECIFIED else transfer
        return ColourSpace(primaries, transfer, _PRIMARIES.get(primaries), _GAMMAS.get(transfer))

    @staticmethod
    def of_numbers(chromaticities: Chromaticities | None, gamma: float | None) -> "ColourSpace":
        """What is absent or impossible is taken to be sRGB's."""
        space = SRGB
        if chromaticities and _enclose_white(chromaticities):
            distances = {
                code: max(abs(a - b) for a, b in zip(known, chromaticities, strict=True))
                for code, known in _PRIMARIES.items()
            }
            code = next((code for code, far in distances.items() if far <= _SAME_CHROMATICITY), UNSPECIFIED)
            space = space._replace(primaries=code, chromaticities=_PRIMARIES.get(code, chromaticities))
        if gamma and 0.01 <= gamma <= 100:
            code = next((code for code, known in _GAMMAS.items() if abs(known - gamma) <= _SAME_GAMMA), UNSPECIFIED)
            space = space._replace(transfer=code, gamma=_GAMMAS.get(code, gamma))
        return space

    @property
    def has_code_points(self) -> bool:
        return UNSPECIFIED not in (self.primaries, self.transfer)

    @property
    def is_hdr(self) -> bool:
        return self.transfer in (PQ, HLG)

    @property
    def chunks(self) -> Chunks:
        """Its code points as a cICP chunk. Empty for sRGB, and if it has none."""
        if self == SRGB or not self.has_code_points or max(self.primaries, self.transfer) > 255:
            return ()
        return ((b"cICP", bytes([self.primaries, self.transfer, 0, 1])),)

    def or_srgb(self) -> "ColourSpace":
        """sRGB, if this is how a format that has only gamma says sRGB: its primaries, and about 2.2."""
        return SRGB if self.primaries == SRGB.primaries and abs((self.gamma or 0) - 2.2) < 0.025 else self

    def as_grey(self) -> "ColourSpace":
        """Primaries mean nothing to a grey picture."""
        return self._replace(primaries=SRGB.primaries, chromaticities=SRGB.chromaticities)


SRGB = ColourSpace()


def _enclose_white(chromaticities: Chromaticities) -> bool:
    white, *corners = (complex(x, y) for x, y in zip(chromaticities[::2], chromaticities[1::2], strict=True))
    areas = [((corners[side - 1] - white).conjugate() * (corners[side] - white)).imag for side in range(3)]
    possible = min(white.real, white.imag, 1 - white.real - white.imag) > 0.01 and max(map(abs, corners)) < 2
    return possible and (min(areas) > 1e-5 or max(areas) < -1e-5)


def stated_space(chunks: Chunks, profile: bytes | None = None) -> ColourSpace | None:
    """None if the profile decides. As in PNG, cICP comes first, then the profile, then sRGB, then cHRM and gAMA."""
    found = dict(chunks)
    if len(codes := found.get(b"cICP", b"")) == 4:
        return ColourSpace.of_code_points(codes[0], codes[1])
    if profile:
        return None
    if b"sRGB" in found:
        return SRGB
    corners, gama = found.get(b"cHRM", b""), int.from_bytes(found.get(b"gAMA", b""))
    chromaticities = tuple(each / _PNG_UNIT for each in struct.unpack(">8i", corners)) if len(corners) == 32 else None
    return ColourSpace.of_numbers(chromaticities, _PNG_UNIT / gama if gama else None).or_srgb()


def is_narrow(chunks: Chunks) -> bool:
    """Whether black and white are 16 and 235, as in video, or 256 times those."""
    return dict(chunks).get(b"cICP", b"")[3:] == b"\0"


def as_full_range(chunks: Chunks) -> Chunks:
    return tuple((name, body[:3] + b"\1" if name == b"cICP" and len(body) == 4 else body) for name, body in chunks)
