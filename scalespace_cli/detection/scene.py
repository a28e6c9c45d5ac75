"""What every kind of search starts from: its checked settings, and one channel made ready for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..filters.extension import Extension, parse_extension
from ..filters.missing import filled
from ..filters.scales import Scale, per_axis
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.parsing import choose, parse_positive, parse_within
from ..support.phrasing import plural
from .gaussian_derivatives import filtered, gaussian_terms
from .noise import Noise

KINDS = ("blobs", "edges", "ridges")
_SIGNS = {"bright": (1,), "dark": (-1,), "both": (1, -1)}
_BORDERS = ("reflect", "mirror", "nearest")  # The others put an edge around the image.
_SMALLEST_SIGMA = 0.7  # In pixels. Anything smaller is a single pixel, and has no size to measure.
_MOST_UNEQUAL = 1e6
_FILL_SIGMAS = (1, 4, 16)


@dataclass(frozen=True)
class Search:
    kind: str
    sigmas: tuple[float, float] | None
    """The range, in the unit of the spacing."""
    polarity: str
    threshold: float | None
    """None to take it from the noise."""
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
        """1 for what is bright, and -1 for what is dark."""
        return _SIGNS[self.polarity]

    def pixel_sizes(self, axes: int) -> Array:
        if max(self.spacing) > _MOST_UNEQUAL * min(self.spacing):
            raise InputError("the spacing differs over a millionfold between the axes; give all in one unit")
        return np.array(per_axis(self.spacing, axes, "spacing"))

    def wanted_range(self, axes: int) -> tuple[float, float]:
        """Of the sigmas, without those that are too small to measure."""
        pixel = float(self.pixel_sizes(axes).min())
        low, high = self.sigmas or (pixel, pixel * (16 if self.kind == "blobs" and axes == 2 else 8))
        if high < _SMALLEST_SIGMA * pixel:
            raise InputError(
                f"a sigma of {high:g} is {high / pixel:.2g} pixels, too small to measure; "
                f"search up to {_SMALLEST_SIGMA * pixel:.2g} or more"
            )
        return max(low, _SMALLEST_SIGMA * pixel), high

    def sigma_range(self, whole: Sequence[int]) -> tuple[float, float]:
        """And without those that are too large for an image of that shape."""
        low, high = self.wanted_range(len(whole))
        extent = float((self.pixel_sizes(len(whole)) * whole).max())
        if low > extent:
            raise InputError(f"a sigma of {low:g} is wider than the image ({extent:g}); search for less")
        return low, max(min(high, extent / 2), low)


def _range(ends: Sequence[float | str]) -> tuple[float, float]:
    sigmas = [parse_positive(end, "each sigma") for end in ends]
    if len(sigmas) not in (1, 2) or sigmas[0] > sigmas[-1]:
        raise InputError("the sigmas to search are a range; give the smallest and then the largest, as in -s 2..8")
    if sigmas[0] == sigmas[-1]:  # Nothing has exactly one size.
        return sigmas[0] / math.sqrt(2), sigmas[0] * math.sqrt(2)
    return sigmas[0], sigmas[-1]


@dataclass(frozen=True, eq=False)
class Scene:
    """One channel of a plane or a volume, or a block of that."""

    values: Array
    """With missing pixels filled in smoothly."""
    holes: Array | None
    """Where pixels are missing, apart from scattered ones that their neighbours can stand in for."""
    origin: Array
    """Where its first pixel lies in the whole."""
    whole: tuple[int, ...]
    noise: Noise | float
    """Or the threshold that was given instead."""

    @staticmethod
    def of(
        values: Array,
        search: Search,
        *,
        whole_numbers: bool,
        origin: Sequence[int] | None = None,
        whole: Sequence[int] | None = None,
    ) -> "Scene":
        if values.ndim not in (2, 3):
            raise InputError(f"it has {plural(values.ndim, 'dimension')}; features are found in planes and volumes")
        if values.ndim == 3 and min(whole or values.shape) < 3:
            raise InputError("it is under three pixels deep, which is too thin for a volume; search each plane alone")
        start = np.zeros(values.ndim, int) if origin is None else np.array(origin)
        values, known, holes = np.ascontiguousarray(values), None, None
        low, high = float(values.min()), float(values.max())
        if search.kind == "blobs" and values.itemsize >= 4 and _float32_will_do(low, high):
            values = values.astype(np.float32, copy=False)
        if not np.isfinite([low, high]).all():
            known = np.isfinite(values)
            values, holes = _filled_smoothly(values, known)
        noise = Noise.of(values, known, start, whole_numbers=whole_numbers) if search.threshold is None else None
        return Scene(values, holes, start, tuple(whole or values.shape), noise or search.threshold or 0.0)


def _float32_will_do(low: float, high: float) -> bool:
    """It takes half the time, and is far finer than any noise unless the values are extreme or lie on a pedestal."""
    return 1e-15 < high - low < 1e15 and max(-low, high) < 1000 * (high - low)


def _filled_smoothly(values: Array, known: Array) -> tuple[Array, Array]:
    """Each missing pixel from the narrowest blur that sees enough known ones; and where the first did not."""
    zeroed, weights, result = np.where(known, values, 0), known.view(np.uint8), np.where(known, values, np.nan)
    holes, outside = None, Extension("zero")
    for sigma in _FILL_SIGMAS:
        terms = gaussian_terms([sigma] * values.ndim, [(0,) * values.ndim])
        total, weight = filtered(zeroed, terms, outside), filtered(weights, terms, outside, np.result_type(result))
        np.divide(total, weight, out=result, where=np.isnan(result) & (weight > 0.15))
        left = np.isnan(result)
        holes = left if holes is None else holes
        if not left.any():
            break
    assert holes is not None
    return filled(result[..., None])[..., 0], holes
