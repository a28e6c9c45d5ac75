"""A picture in memory: its pixels, what they mean, and what travels with them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array, as_mask, full_scale
from ..errors import InputError


@dataclass(frozen=True)
class Metadata:
    profile: bytes | None = None
    """An ICC profile."""
    resolution: tuple[float, float] | None = None
    """Pixels per inch, across and down."""
    exif: bytes | None = None
    chunks: tuple[tuple[bytes, bytes], ...] = ()
    """PNG's colour chunks, by name."""
    duration: float | None = None
    """Of a frame, in milliseconds."""
    plays: int = 0
    """Of an animation; 0 is for ever."""
    label: str | None = None
    imagej: tuple[tuple[str, object], ...] = ()
    """How ImageJ arranges and calibrates the pages."""
    mixed_pages: bool = False
    """Whether the pages run over channels, or over both depth and time, and so form no volume."""
    remark: str | None = None
    """What the user should know about how the file was read."""


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: Array
    """(*space, channels)"""
    units: np.dtype
    """The type that the file had. Values stay on its scale even while the pixels are floats."""
    alpha: bool = False
    """Whether the last channel is opacity, by which the colours are not multiplied."""
    cmyk: bool = False
    bare: bool = True
    """Whether a single channel is written to an array file without an axis of its own."""
    signed: bool = False
    """A result such as a derivative, which stays float where the format allows."""
    unbounded: bool = False
    """A result that may well leave the range of `units`, so that clipping it is worth a warning."""
    metadata: Metadata = field(default_factory=Metadata)

    @staticmethod
    def of(array: Array, metadata: Metadata, *, cmyk: bool = False) -> "Picture":
        """From a decoder's (H, W) or (H, W, C), where two or four channels end in alpha."""
        pixels = np.atleast_3d(array)
        pixels = pixels * np.uint8(255) if pixels.dtype == bool else pixels
        return Picture(pixels, pixels.dtype, pixels.shape[2] in (2, 4) and not cmyk, cmyk, metadata=metadata)

    @property
    def colour(self) -> Array:
        return self.pixels[..., :-1] if self.alpha else self.pixels

    @property
    def white(self) -> float:
        return full_scale(self.units)

    @property
    def translucent(self) -> bool:
        return self.alpha and not self.pixels[..., -1].min() >= self.white

    def holding(self, pixels: Array) -> "Picture":
        return replace(self, pixels=pixels)

    def without_alpha(self) -> "Picture":
        return replace(self, pixels=self.colour, alpha=False)

    def as_mask(self) -> Array:
        """Where it is white, or, if it is all of one colour, where it is opaque."""
        if not self.alpha:
            return as_mask(self.pixels)
        opaque = self.pixels[..., -1] > self.white / 2
        painted = as_mask(self.colour) & opaque
        return painted if painted.any() or opaque.all() else opaque

    def as_array(self) -> Array:
        return self.pixels[..., 0] if self.bare and self.pixels.shape[-1] == 1 else self.pixels


def join_pages(pages: Sequence[Picture]) -> Picture:
    """The pages as the first axis of one volume."""
    if len({(page.pixels.shape, page.units, page.alpha) for page in pages}) > 1:
        raise InputError("its pages differ in size or type, so they form no volume; leave out --volume")
    if pages[0].metadata.mixed_pages:
        raise InputError("its pages run over channels or several axes; split the hyperstack, or leave out --volume")
    return pages[0].holding(np.stack([page.pixels for page in pages]))


def split_pages(volume: Picture, pages: Sequence[Picture]) -> list[Picture]:
    """The inverse of `join_pages`: each slice takes back its page's metadata."""
    return [
        replace(volume, pixels=pixels, metadata=page.metadata)
        for pixels, page in zip(volume.pixels, pages, strict=True)
    ]
