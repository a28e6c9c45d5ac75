"""Tone curves: how stored values stand to amounts of light, both from 0 to 1."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .icc import Curve, profile_tags, read_curve
from .model import Image

_LEVELS = 65536
_AS_GOOD_AS = 2e-4  # Profiles round sRGB's curve in many ways; this is a twentieth of an 8-bit step.


class ToneCurve(Protocol):
    """A transfer function. It takes arrays whose last axis is the colour's samples."""

    def decode(self, values: Array) -> Array: ...

    def encode(self, light: Array) -> Array: ...


class Srgb:
    def decode(self, values: Array) -> Array:
        return np.where(values <= 0.04045, values / 12.92, ((np.maximum(values, 0) + 0.055) / 1.055) ** 2.4)

    def encode(self, light: Array) -> Array:
        return np.where(light <= 0.04045 / 12.92, light * 12.92, 1.055 * np.maximum(light, 0) ** (1 / 2.4) - 0.055)


class Power(NamedTuple):
    exponent: float

    def decode(self, values: Array) -> Array:
        return np.asarray(np.copysign(np.abs(values) ** self.exponent, values))

    def encode(self, light: Array) -> Array:
        return Power(1 / self.exponent).decode(light)


class Tabulated:
    """Any rising curves, one for all the samples or one for each. Past black and white they go on straight."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self._values = np.linspace(0, 1, _LEVELS)
        with np.errstate(all="ignore"):
            self._lights = [np.maximum.accumulate(curve(self._values)) for curve in curves]
        if not all(np.isfinite(light).all() and light[-1] > light[0] for light in self._lights):
            raise ValueError("a curve does not rise")

    def is_close_to(self, other: Callable[[Array], Array]) -> bool:
        return all(np.abs(light - other(self._values)).max() < _AS_GOOD_AS for light in self._lights)

    def decode(self, values: Array) -> Array:
        return self._each(values, [(self._values, light) for light in self._lights])

    def encode(self, light: Array) -> Array:
        rising = [np.unique(own, return_index=True) for own in self._lights]
        return self._each(light, [(own, self._values[first]) for own, first in rising])

    @staticmethod
    def _each(array: Array, tables: Sequence[tuple[Array, Array]]) -> Array:
        result = np.empty(array.shape, np.result_type(array, np.float32))
        for sample in range(array.shape[-1]):
            (inputs, outputs), own = tables[sample % len(tables)], array[..., sample]
            result[..., sample] = np.interp(own, inputs, outputs) + (own - np.clip(own, inputs[0], inputs[-1]))
        return result


def _video(values: Array) -> Array:
    return np.where(values < 0.081, values / 4.5, ((values + 0.099) / 1.099) ** (1 / 0.45))


def perceptual_quantiser(values: Array) -> Array:
    power = values ** (4096 / (2523 * 128))
    return np.asarray((np.maximum(power - 3424 / 4096, 0) / (2413 / 128 - 2392 / 128 * power)) ** (16384 / 2610))


def hybrid_log_gamma(values: Array) -> Array:
    return np.where(values <= 0.5, values**2 / 3, (np.exp((values - 0.55991073) / 0.17883277) + 0.28466892) / 12)


# By the numbers of ITU-T H.273, which PNG, AVIF and HEIC use.
_UNSPECIFIED, _LINEAR = 2, 8
_EXACT: dict[int, ToneCurve] = {_UNSPECIFIED: Srgb(), 13: Srgb(), 4: Power(2.2), 5: Power(2.8), 17: Power(2.6)}
_OF_VIDEO = {**dict.fromkeys([1, 6, 14, 15], _video), 16: perceptual_quantiser, 18: hybrid_log_gamma}


def tone_curve(image: Image) -> ToneCurve | None:
    """The image's own curve, or sRGB's if it states none. None if its values are linear already."""
    if image.samples.model in ("cmyk", "lab"):
        raise InputError(f"{image.samples.model.upper()} values are not light; leave out --linear")
    chunks = dict(image.metadata.colour_chunks)
    if len(chunks.get(b"cICP", b"")) == 4:
        return _numbered_curve(chunks[b"cICP"])
    if image.metadata.profile:
        return _profile_curve(image.metadata.profile)
    gamma = int.from_bytes(chunks.get(b"gAMA", b"")) / 100_000
    if b"sRGB" in chunks or not gamma:
        return Srgb()
    return None if gamma == 1 else Power(1 / gamma)


@lru_cache(maxsize=8)
def _numbered_curve(codes: bytes) -> ToneCurve | None:
    _, number, _, full_range = codes
    if not full_range or number not in (_LINEAR, *_EXACT, *_OF_VIDEO):
        what = f"curve number {number}" if full_range else "a narrow range of values"
        raise InputError(f"it states {what}, which --linear cannot follow; leave that out, or convert it to sRGB")
    return Tabulated([_OF_VIDEO[number]]) if number in _OF_VIDEO else _EXACT.get(number)


@lru_cache(maxsize=8)
def _profile_curve(profile: bytes) -> ToneCurve | None:
    tags = profile_tags(profile)
    if len(tags.get(b"cicp", b"")) >= 12:
        return _numbered_curve(tags[b"cicp"][8:12])
    try:
        names = [b"kTRC"] if b"kTRC" in tags else [b"rTRC", b"gTRC", b"bTRC"]
        curve = Tabulated([read_curve(tags[name]) for name in names])
    except (KeyError, ValueError):
        raise InputError(
            "its colour profile has no plain tone curves, so --linear cannot follow it; "
            "leave that out, or convert it to sRGB"
        ) from None
    return None if curve.is_close_to(np.asarray) else Srgb() if curve.is_close_to(Srgb().decode) else curve
