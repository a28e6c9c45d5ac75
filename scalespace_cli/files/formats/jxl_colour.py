"""JPEG XL's enumerated colour encodings, as libjxl's structure."""

from ctypes import Structure, c_double, c_int32

from ...image.colour_space import D65, HLG, PQ, SRGB, ColourSpace

_RGB, _GREY = 0, 1
_CUSTOM, _GAMMA, _RELATIVE_INTENT = 2, 65535, 1
_D65_WHITE, _DCI_WHITE = 1, 11
# Its white point and primaries, and its transfer function, by H.273's code points.
_PRIMARIES = {1: (_D65_WHITE, 1), 9: (_D65_WHITE, 9), 11: (_DCI_WHITE, 11), 12: (_D65_WHITE, 11)}
_TRANSFERS = {**{code: code for code in (1, 8, 13, PQ, 17, HLG)}, **dict.fromkeys([6, 14, 15], 1)}


def can_enumerate(space: ColourSpace) -> bool:
    in_range = space.chromaticities and all(0 < value < 1 for value in space.chromaticities)
    return bool(in_range) and (space.transfer in _TRANSFERS or (space.gamma or 0) >= 1)


class ColourEncoding(Structure):
    _fields_ = (
        ("model", c_int32),
        ("white_point", c_int32),
        ("white_xy", c_double * 2),
        ("primaries", c_int32),
        ("primaries_xy", c_double * 6),
        ("transfer", c_int32),
        ("inverse_gamma", c_double),
        ("rendering_intent", c_int32),
    )

    @staticmethod
    def of(space: ColourSpace, *, grey: bool) -> "ColourEncoding":
        assert space.chromaticities
        white_xy, primaries_xy = space.chromaticities[:2], space.chromaticities[2:]
        white, primaries = _PRIMARIES.get(space.primaries, (_D65_WHITE if white_xy == D65 else _CUSTOM, _CUSTOM))
        transfer = _TRANSFERS.get(space.transfer, _GAMMA), 1 / (space.gamma or 1)
        return ColourEncoding(
            _GREY if grey else _RGB, white, white_xy, primaries, primaries_xy, *transfer, _RELATIVE_INTENT
        )

    def space(self) -> ColourSpace | None:
        """None if only an ICC profile can say it."""
        if self.model not in (_RGB, _GREY) or self.transfer not in (_GAMMA, *_TRANSFERS):
            return None
        gamma = 1 / self.inverse_gamma if self.transfer == _GAMMA else None
        chromaticities = (*self.white_xy, *self.primaries_xy) if self.model == _RGB else None
        space = ColourSpace.of_numbers(chromaticities, gamma)
        if gamma:
            return space if space.gamma else None
        named = ColourSpace.of_code_points(SRGB.primaries, self.transfer)
        return space._replace(transfer=named.transfer, gamma=named.gamma)
