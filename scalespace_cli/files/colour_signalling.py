"""Stating a picture's colour space as its new format does, or else saying how the picture will look.

Afterwards `stated_space` of the metadata is one that the format can state, or None where the profile is to be written.
"""

from functools import lru_cache
from typing import NamedTuple

from ..image.colour_space import PQ, SRGB, Chunks, ColourSpace, is_narrow, stated_space
from ..image.depth import Warn
from ..image.light_levels import LightLevels
from ..image.model import Image
from .formats import Format

_WITHOUT_SIGNALLING = ("pnm", "pam", "j2k")
_RGB_PROFILES_ONLY = ("webp", "gif", "bmp")
_GREY_PROFILES_FOR_GREY = ("png", "jxl", "jp2")  # In the other formats, grey pictures often have a profile for RGB.
_KEEP_ANY = ".png, .avif or .jxl keeps it"


class _Signalling(NamedTuple):
    profile: bytes | None = None
    chunks: Chunks = ()
    warning: str | None = None


def needs_full_range(image: Image, format: Format) -> bool:
    """Only PNG is written with a narrow range."""
    return format.name != "png" and is_narrow(image.metadata.colour_chunks)


def with_signalling_for(plane: Image, format: Format, warn: Warn) -> Image:
    profile, chunks, model = plane.metadata.profile, plane.metadata.colour_chunks, plane.samples.model
    if not (profile or chunks) or model not in ("grey", "rgb") or format.is_array or format.is_text:
        return plane
    profile, chunks, warning = _translated(profile, chunks, format, model == "grey")
    if warning:
        warn(warning)
    return plane.with_metadata(profile=profile, colour_chunks=chunks)


@lru_cache(maxsize=16)  # Every window asks.
def _translated(profile: bytes | None, chunks: Chunks, format: Format, grey: bool) -> _Signalling:
    space = stated_space(chunks, profile)
    if format.name == "png":
        return (_suited(profile, format, grey) if profile else _Signalling())._replace(chunks=chunks)
    if space and grey and b"cICP" not in dict(chunks):
        space = space.as_grey().or_srgb()
    if space == SRGB and not profile:
        result = _Signalling()
    elif format.name in _WITHOUT_SIGNALLING:
        result = _unstated(space, profile, format, grey)
    elif format.name in ("avif", "jxl"):
        return _enumerated(space, profile, chunks, format, grey)
    else:
        result = _as_profile(space, profile, format, grey)
    return result._replace(chunks=LightLevels.of(chunks).chunks)


def _enumerated(
    space: ColourSpace | None, profile: bytes | None, chunks: Chunks, format: Format, grey: bool
) -> _Signalling:
    """For the formats that have code points as well as profiles."""
    from ..image.profiles import tagged_space
    from .formats.jxl_colour import can_enumerate

    levels = LightLevels.of(chunks).chunks
    space = space or tagged_space(profile or b"")
    if space and (space.has_code_points if format.name == "avif" else can_enumerate(space)):
        # A profile would overrule AVIF's code points, and JPEG XL takes only one of the two.
        return _Signalling(None, space.chunks + levels if space.has_code_points else chunks)
    return _as_profile(space, profile, format, grey)._replace(chunks=levels)


def _as_profile(space: ColourSpace | None, profile: bytes | None, format: Format, grey: bool) -> _Signalling:
    if space is None:
        assert profile
        return _suited(profile, format, grey)
    from ..image.profiles import describes, profile_of

    if profile and describes(profile, space):
        result = _suited(profile, format, grey)
    elif space == SRGB:
        return _Signalling()
    elif equivalent := profile_of(space, grey=grey and format.name not in _RGB_PROFILES_ONLY):
        result = _Signalling(equivalent)
    else:
        return _Signalling(
            warning=f"its colour code points {space.primaries} and {space.transfer} are not known here, "
            f"so in {format} it will be taken for sRGB and may look wrong; .png or .avif keeps them"
        )
    if space.is_hdr:
        return result._replace(
            warning=f"{format} can state {_hdr(space)} only in a colour profile, which few viewers follow in full, "
            f"so it will look dim and washed out, or flat in its highlights; {_KEEP_ANY}"
        )
    return result


def _suited(profile: bytes, format: Format, grey: bool) -> _Signalling:
    """The profile, or its equivalent for grey or for RGB if the format needs that."""
    kind, stores_grey = profile[16:20], grey and format.name not in _RGB_PROFILES_ONLY
    if kind == b"GRAY":
        suits = stores_grey
    elif stores_grey:
        suits = format.name not in _GREY_PROFILES_FOR_GREY
    else:
        suits = kind == b"RGB " or format.name != "jxl"
    if suits or format.bits is None:
        return _Signalling(profile)
    from ..image.profiles import describes, for_other_model, look_as_srgb

    if describes(profile, SRGB):  # A viewer that rejects it assumes sRGB, but libjxl refuses to write it.
        return _Signalling(profile if kind == b"RGB " and format.name == "png" else None)
    if grey and (other := for_other_model(profile)):
        return _Signalling(other)
    return _Signalling(
        warning=f"its colour profile is not for the colours that it has in {format}, so it was left out, "
        f"and the picture may look {look_as_srgb(profile, grey=grey)}; .tif keeps it"
    )


def _unstated(space: ColourSpace | None, profile: bytes | None, format: Format, grey: bool) -> _Signalling:
    from ..image.profiles import look_as_srgb, profile_of, tagged_space

    space = space or tagged_space(profile or b"")
    if space and space.is_hdr:
        what, look = _hdr(space), "dim and washed out"
    else:
        what, look = "a colour profile", look_as_srgb(profile_of(space) if space else profile, grey=grey)
    return _Signalling(
        warning=f"{format} cannot hold {what}, so it will be taken for sRGB and look {look}; {_KEEP_ANY}"
    )


def _hdr(space: ColourSpace) -> str:
    return f"HDR ({'PQ' if space.transfer == PQ else 'HLG'})"
