"""The validated settings of a search for blobs, edges or ridges."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..filters.extension import Extension, parse_extension
from ..filters.scales import LARGEST_SIGMA, Scale, per_axis
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.parsing import choose, parse_positive, parse_within

KINDS = ("blobs", "edges", "ridges")
_SIGNS = {"bright": (1,), "dark": (-1,), "both": (1, -1)}
_BORDERS = ("reflect", "mirror", "nearest")  # The other extensions create an edge around the image.
_SMALLEST_SIGMA = 0.7  # In pixels. Anything smaller is a single pixel, and has no size to measure.
_MAX_ANISOTROPY = 1e6


class Search(NamedTuple):
    kind: str
    sigmas: tuple[float, float] | None
    """The range, in the unit of the spacing."""
    polarity: str
    threshold: float | None
    """None to derive it from the noise."""
    extension: Extension
    spacing: tuple[float, ...]

    @staticmethod
    def of(
        kind: str,
        sigmas: Scale | Sequence[str] | None,
        polarity: str | None,
        threshold: float | str | None,
        extension: str,
        spacing: Scale | Sequence[str] | None,
    ) -> "Search":
        kind, border = choose(kind, KINDS, "kind"), parse_extension(extension)
        if kind == "edges" and polarity not in (None, "both"):
            raise InputError("an edge has a bright side and a dark one; leave the polarity out")
        if border.name not in _BORDERS:
            raise InputError(f"the extension {border} can put an edge around the image; use {', '.join(_BORDERS)}")
        return Search(
            kind,
            None if sigmas is None else _range(np.ravel(sigmas).tolist()),
            choose("bright" if polarity is None else polarity, _SIGNS, "polarity"),
            None if threshold is None else parse_within(threshold, "the threshold"),
            border,
            tuple(parse_positive(size, "the spacing") for size in np.ravel(1 if spacing is None else spacing).tolist()),
        )

    @property
    def signs(self) -> tuple[int, ...]:
        """1 for bright features, and -1 for dark ones."""
        return _SIGNS[self.polarity]

    def pixel_sizes(self, axes: int) -> Array:
        if max(self.spacing) > _MAX_ANISOTROPY * min(self.spacing):
            raise InputError("the spacing differs over a millionfold between the axes; give all in one unit")
        if max(self.spacing) > 1e100:
            raise InputError(f"a spacing of {max(self.spacing):g} would overflow; give it in a larger unit")
        return np.array(per_axis(self.spacing, axes, "spacing"))

    def wanted_range(self, axes: int) -> tuple[float, float]:
        """The range of sigmas to search, excluding those too small to measure."""
        pixel = float(self.pixel_sizes(axes).min())
        low, high = self.sigmas or (pixel, pixel * (16 if self.kind == "blobs" and axes == 2 else 8))
        if high < _SMALLEST_SIGMA * pixel:
            raise InputError(
                f"a sigma of {high:g} is {high / pixel:.2g} pixels, too small to measure; "
                f"search up to {_SMALLEST_SIGMA * pixel:.2g} or more"
            )
        if low > LARGEST_SIGMA * pixel:
            raise InputError(f"the sigmas are wider than any image; use {LARGEST_SIGMA:,.0f} pixels or less")
        return max(low, _SMALLEST_SIGMA * pixel), min(high, LARGEST_SIGMA * pixel)

    def sigma_range(self, full_shape: Sequence[int]) -> tuple[float, float]:
        """`wanted_range`, also excluding sigmas too large for an image of this shape."""
        low, high = self.wanted_range(len(full_shape))
        extent = float((self.pixel_sizes(len(full_shape)) * full_shape).max())
        if low > extent:
            raise InputError(f"a sigma of {low:g} is wider than the image ({extent:g}); search for less")
        return low, max(min(high, extent / 2), low)


def _range(ends: Sequence[float | str]) -> tuple[float, float]:
    sigmas = [parse_positive(end, "each sigma") for end in ends]
    if len(sigmas) not in (1, 2) or sigmas[0] > sigmas[-1]:
        raise InputError("the sigmas to search are a range; give the smallest and then the largest, as in -s 2..8")
    if sigmas[0] == sigmas[-1]:  # No feature has exactly one size, so search an octave around it.
        return sigmas[0] / math.sqrt(2), sigmas[0] * math.sqrt(2)
    return sigmas[0], sigmas[-1]
