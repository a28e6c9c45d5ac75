"""Tone curves: how stored values stand to amounts of light, both from 0 to 1."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .model import Image


class ToneCurve(Protocol):
    """On arrays whose last axis is the colour's samples."""

    def decode(self, values: Array) -> Array: ...

    def encode(self, light: Array) -> Array: ...


class Srgb:
    def decode(self, values: Array) -> Array:
        return np.where(values <= 0.04045, values / 12.92, ((np.maximum(values, 0) + 0.055) / 1.055) ** 2.4)

    def encode(self, light: Array) -> Array:
        return np.where(light <= 0.04045 / 12.92, light * 12.92, 1.055 * np.maximum(light, 0) ** (1 / 2.4) - 0.055)


@dataclass(frozen=True)
class Power:
    exponent: float

    def decode(self, values: Array) -> Array:
        return np.asarray(np.copysign(np.abs(values) ** self.exponent, values))

    def encode(self, light: Array) -> Array:
        return Power(1 / self.exponent).decode(light)


def tone_curve(image: Image) -> ToneCurve | None:
    """The image's own curve, or sRGB's if it states none. None if its values are linear already."""
    if image.samples.model in ("cmyk", "lab"):
        raise InputError(f"{image.samples.model.upper()} values are not light; leave out --linear")
    chunks = dict(image.metadata.colour_chunks)
    gamma = int.from_bytes(chunks.get(b"gAMA", b"")) / 100_000
    if image.metadata.profile or b"sRGB" in chunks or not gamma:
        return Srgb()
    return None if gamma == 1 else Power(1 / gamma)
