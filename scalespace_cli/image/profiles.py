"""The ICC profile that is equivalent to a colour space, and how a profile compares with one."""

from contextlib import suppress

import numpy as np

from ..support.arrays import Array
from ..support.phrasing import in_words
from . import icc
from .colour_space import HLG, PQ, SRGB, Chromaticities, ColourSpace
from .tone_curves import hybrid_log_gamma, perceptual_quantiser

_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
# ICC's parameters of a power with a straight toe, by H.273's code points.
_PARAMETRIC = {
    13: (2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045),
    7: (1 / 0.45, 1 / 1.1115, 0.1115 / 1.1115, 1 / 4, 0.0913),
    **dict.fromkeys([1, 6, 11, 12, 14, 15], (1 / 0.45, 1 / 1.099, 0.099 / 1.099, 1 / 4.5, 0.081)),
}
_HDR_WHITE = 203  # In cd/m², by ITU-R BT.2408.
_VALUES = np.linspace(0, 1, 1024)
_SAME_LIGHT = 1e-3


def profile_of(*spaces: ColourSpace, grey: bool = False) -> bytes | None:
    """Of one space, or of three that differ in the curves of red, green and blue. None for an unknown code point."""
    space, curves = spaces[0], [curve for each in spaces if (curve := _curve_tag(each))]
    if not curves or not space.chromaticities:
        return None
    transfer = f"gamma {space.gamma:.4g}" if space.gamma else f"H.273 transfer {space.transfer}"
    if grey:
        return icc.new_profile(f"Grey, {transfer}", {b"kTRC": curves[0]})
    tags = _matrix_tags(space.chromaticities) | dict(zip(icc.RGB_CURVES, curves * 3, strict=False))
    if space.is_hdr:  # A viewer that knows this tag takes it in place of the curves.
        tags[b"cicp"] = b"cicp" + bytes([0, 0, 0, 0, space.primaries, space.transfer, 0, 1])
    corners = " ".join(f"{value:.4g}" for value in space.chromaticities)  # Editors tell profiles apart by their names.
    return icc.new_profile(f"RGB, {transfer}, xy {corners}", tags)


def _curve_tag(space: ColourSpace) -> bytes | None:
    if space.gamma:
        return icc.parametric_tag(space.gamma)
    if space.transfer in _PARAMETRIC:
        return icc.parametric_tag(*_PARAMETRIC[space.transfer])
    if space.transfer not in (PQ, HLG):
        return None
    # A curve ends at white, so HDR's highlights are rolled off. HLG is taken as a display of 1000 cd/m² shows it.
    nits = 10_000 * perceptual_quantiser(_VALUES) if space.transfer == PQ else 1000 * hybrid_log_gamma(_VALUES) ** 1.2
    light = nits / np.cbrt(nits**3 + _HDR_WHITE**3)
    return icc.table_tag(light / light[-1])


def _matrix_tags(chromaticities: Chromaticities) -> dict[bytes, bytes]:
    x, y = np.reshape(chromaticities, (4, 2)).T
    xyz = np.array([x, y, 1 - x - y])
    white, primaries = xyz[:, 0] / y[0], xyz[:, 1:]
    adaptation = np.linalg.solve(_BRADFORD, (_BRADFORD @ icc.D50 / (_BRADFORD @ white))[:, None] * _BRADFORD)
    colorants = adaptation @ (primaries * np.linalg.solve(primaries, white))
    tags = {name: icc.numbers_tag(b"XYZ ", column) for name, column in zip(icc.COLORANTS, colorants.T, strict=True)}
    return tags | {b"chad": icc.numbers_tag(b"sf32", adaptation.ravel())}


def tagged_space(profile: bytes) -> ColourSpace | None:
    """What the profile's cicp tag states, if that is of RGB in the full range."""
    codes = icc.profile_tags(profile).get(b"cicp", b"")[8:12]
    space = ColourSpace(codes[0], codes[1]) if codes[2:] == b"\0\1" else None
    return ColourSpace.of_code_points(space.primaries, space.transfer) if space and space.has_code_points else None


def for_other_model(profile: bytes) -> bytes | None:
    """The RGB profile that shows greys as a grey profile does, or the reverse. None if it takes more than one curve."""
    tags = icc.profile_tags(profile)
    curves = [tags.get(name, b"") for name in ([b"kTRC"] if icc.is_grey(profile) else icc.RGB_CURVES)]
    try:
        light = _response(profile)[0]
    except (KeyError, ValueError):
        return None
    if np.ptp(light, axis=0).max() > _SAME_LIGHT:
        return None
    if not icc.is_grey(profile):
        return icc.new_profile("Grey, from an RGB profile", {b"kTRC": curves[0]})
    assert SRGB.chromaticities
    tags = _matrix_tags(SRGB.chromaticities) | dict.fromkeys(icc.RGB_CURVES, curves[0])
    return icc.new_profile("RGB, from a grey profile", tags)


def _response(profile: bytes) -> tuple[Array, Array | None]:
    """The light of each curve, and the matrix unless it is grey. Raises KeyError or ValueError for other profiles."""
    tags, grey = icc.profile_tags(profile), icc.is_grey(profile)
    if profile[20:24] != b"XYZ ":
        raise ValueError("its curves do not give light")
    with np.errstate(all="ignore"):
        light = np.array([icc.read_curve(tags[name])(_VALUES) for name in ([b"kTRC"] if grey else icc.RGB_CURVES)])
    return np.clip(np.nan_to_num(light), 0, 1), None if grey else icc.read_colorants(tags)


def describes(profile: bytes, space: ColourSpace) -> bool:
    """Whether a viewer shows a picture with the profile as it shows one in the colour space."""
    if tagged := tagged_space(profile):
        return tagged == space
    with suppress(KeyError, ValueError):
        (light, matrix), (wanted_light, wanted_matrix) = _response(profile), _response(profile_of(space) or b"")
        same_matrix = matrix is None or wanted_matrix is None or np.abs(matrix - wanted_matrix).max() < _SAME_LIGHT
        return bool(same_matrix and np.abs(light - wanted_light).max() < _SAME_LIGHT)
    return False


def look_as_srgb(profile: bytes | None, *, grey: bool) -> str:
    """How a picture looks once it has lost the profile, as in "darker and duller"."""
    try:
        (light, matrix), (usual_light, usual_matrix) = _response(profile or b""), _response(profile_of(SRGB) or b"")
    except (KeyError, ValueError):
        return "different in tone and colour"
    changes = []
    if abs(excess := (light - usual_light).mean()) > 5 * _SAME_LIGHT:
        changes.append("darker" if excess > 0 else "lighter")
    if not grey and matrix is not None and usual_matrix is not None and np.abs(matrix - usual_matrix).max() > 0.01:
        gamut = np.linalg.det(matrix) / np.linalg.det(usual_matrix)
        changes.append("duller" if gamut > 1.05 else "more vivid" if 0 < gamut < 0.95 else "shifted in hue")
    return in_words(changes) if changes else "much the same"
