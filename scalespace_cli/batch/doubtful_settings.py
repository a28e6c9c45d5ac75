"""Warnings for settings that are valid, but do almost nothing or flatten the image, and so are probably mistakes."""

import math

from ..files.metadata import georeferencing
from ..filters.gaussian import Gaussian
from ..filters.scales import per_axis
from ..image.depth import value_range
from ..image.model import Image
from ..support.phrasing import size_in_words

_METRES_PER_DEGREE = 111_195
_VAST = 2
"""The sigma, in lengths of the image, from which nothing is left of it but its mean."""


def vast_sigma(gaussian: Gaussian, piece: Image, *, in_file_units: bool) -> str | None:
    lengths = piece.shape[:-1]
    sigmas = [math.sqrt(variance) for variance in per_axis(gaussian.variances, len(lengths), "scale")]
    spacings = per_axis(gaussian.spacing, len(lengths), "spacing")
    pixels = max(sigma / spacing for sigma, spacing in zip(sigmas, spacings, strict=True))
    if pixels <= _VAST * max(lengths) or max(lengths) == 1:
        return None
    problem = f"sigma is {pixels:,.0f} pixels, far more than the image's {size_in_words(lengths)}"
    if not in_file_units:
        return f"{problem}, which it makes flat; check the scale"
    advice = "give it in that unit"
    if piece.pixel_unit == "degree":
        advice = f"for {max(sigmas):g} m give -s {_in_degrees(max(sigmas), piece)}"
    return f"{problem}, since the file's unit is the {piece.pixel_unit or 'unnamed step'}; {advice}"


def _in_degrees(metres: float, piece: Image) -> str:
    """Along Y and X, at the latitude of the middle of the map."""
    transform = georeferencing.affine_transform(georeferencing.tag_values(piece.metadata.geographic_tags))
    latitude = transform.at(piece.length("X") / 2, piece.length("Y") / 2)[1] if transform else 0
    down = metres / _METRES_PER_DEGREE
    return f"{down:.3g},{down / max(math.cos(math.radians(latitude)), 0.01):.3g}"


def faint_mask(strongest: float, sigma: float) -> str | None:
    """`strongest` is the mask's highest value from 0 to 1, and `sigma` is in pixels."""
    if not strongest:
        return "the mask is black wherever it applies, so nothing was blurred; paint white what is to be blurred"
    if strongest > 0.1 and (strongest > 0.5 or strongest * sigma > 0.5):
        return None
    return (
        f"the mask multiplies sigma, and it is at most {100 * strongest:.2g}% of white, so almost nothing was blurred; "
        "make all but 0 white with `scalespace blur MASK -s 0 --range 0:1 --depth 8 -o white.png`"
    )


def high_threshold(threshold: float, image: Image) -> str | None:
    """This takes a pass over the image, except for a threshold that is plainly meant for its 8 bits."""
    if threshold <= (image.white / 8 if image.file_dtype.itemsize == 1 else 0):
        return None
    low, high = value_range([image])
    if threshold < (high - low) / 2:
        return None
    how_far = "exceeds" if threshold > high - low else "is over half of"
    return (
        f"the threshold {threshold:g} {how_far} the image's range ({low:.4g} to {high:.4g}), so next to nothing passes "
        f"it; give it in the input's own units, such as {(high - low) / 64:.2g}"
    )
