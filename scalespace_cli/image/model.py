"""An image: its pixels, a name for each axis, a calibration, what its samples mean, and its metadata.

A file is one or more of these, which microscopy calls series.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ..support.arrays import Array, as_mask, full_scale
from ..support.errors import InputError
from ..windows import scheduler
from ..windows.sources import ArrayOrSource
from .calibration import Step
from .metadata import Metadata, Timing

ColourModel = Literal["grey", "rgb", "cmyk", "lab", "bands"]
"""Bands are numbers of which the file said nothing, as in a bare array. Lab's a and b are offset by half of white."""

_MODEL_SAMPLES = {"grey": 1, "rgb": 3, "cmyk": 4, "lab": 3}


class Samples(NamedTuple):
    """What the samples of a pixel are: first those of the colour model, then any further bands, then any alpha."""

    model: ColourModel = "bands"
    alpha: bool = False
    premultiplied: bool = False
    """Whether the others are already multiplied by alpha."""
    bands_after_alpha: int = 0
    """How many of the further bands the file kept behind its alpha."""

    @staticmethod
    def of_picture(channels: int) -> "Samples":
        """Two or four channels end in alpha."""
        return Samples("rgb" if channels > 2 else "grey", alpha=channels in (2, 4))


@dataclass(frozen=True, eq=False, repr=False)
class Image:
    data: ArrayOrSource
    """An array, or a source whose windows are read or computed on demand."""
    axes: str
    """A letter for each axis of the data; see `axes.py`. They end in YXS, or for a signal in XS."""
    file_dtype: np.dtype
    """The type that the file had. Values stay on its scale even while the pixels are floats."""
    samples: Samples = field(default_factory=Samples)
    calibration: Mapping[str, Step] = field(default_factory=dict)
    """The step along each axis, by its letter."""
    metadata: Metadata = field(default_factory=Metadata)
    array_axes: str | None = None
    """The axes in the order that an array file gives them, if not as above. A lone sample's may be left out."""
    prefers_float: bool = False
    """A result such as a derivative, which stays float where the format allows."""
    unbounded: bool = False
    """A result that may well leave the range of `file_dtype`, so that clipping it is worth a warning."""

    @staticmethod
    def of(picture: Array, metadata: Metadata | None = None, *, cmyk: bool = False) -> "Image":
        """From a decoder's (H, W), (H, W, C) or (frames, H, W, C), where two or four channels end in alpha."""
        pixels = np.atleast_3d(picture)
        pixels = pixels * np.uint8(255) if pixels.dtype == bool else pixels
        pixels = pixels[0] if pixels.ndim == 4 and len(pixels) == 1 else pixels
        samples = Samples("cmyk") if cmyk else Samples.of_picture(pixels.shape[-1])
        return Image(pixels, "IYXS"[-pixels.ndim :], pixels.dtype, samples, metadata=metadata or Metadata())

    @property
    def pixels(self) -> Array:
        """The data as an array. A source is loaded whole each time, so ask only of a window, a piece or `loaded()`."""
        return self.data if isinstance(self.data, np.ndarray) else scheduler.load(self.data)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape

    def length(self, axis: str) -> int:
        """1 if it has no such axis."""
        return self.shape[self.axes.index(axis)] if axis in self.axes else 1

    @property
    def leading_axes(self) -> str:
        """The axes over which the planes run."""
        return self.axes.removesuffix("XS").removesuffix("Y")

    @property
    def plane_count(self) -> int:
        return math.prod(self.shape[: len(self.leading_axes)])

    def planes(self) -> Iterator[Array]:
        """Each in turn, in memory."""
        return scheduler.subarrays(self.data, len(self.leading_axes))

    @property
    def stored_axes(self) -> str:
        """The axes as an array file has them."""
        if self.array_axes is not None and ("S" in self.array_axes or self.shape[-1] == 1):
            return self.array_axes
        return self.axes if self.shape[-1] > 1 else self.axes[:-1]

    @property
    def timing(self) -> Timing:
        """The animation's timing. Planes that were no animation last a tenth of a second each."""
        own = self.metadata.timing
        return own if own and len(own.durations) == self.plane_count else Timing((100,) * self.plane_count)

    @property
    def alpha(self) -> bool:
        return self.samples.alpha

    @property
    def model_samples(self) -> int:
        """How many of the samples make the colour."""
        return _MODEL_SAMPLES.get(self.samples.model, self.shape[-1] - self.alpha)

    @property
    def colour(self) -> Array:
        """Every sample but alpha."""
        return self.pixels[..., :-1] if self.alpha else self.pixels

    @property
    def white(self) -> float:
        return full_scale(self.file_dtype)

    @property
    def translucent(self) -> bool:
        return self.alpha and not self.pixels[..., -1].min() >= self.white

    @property
    def may_have_missing(self) -> bool:
        """Whether some pixels may be missing, judged without reading them."""
        return self.data.dtype.kind == "f" or self.metadata.marks_missing

    def with_data(self, data: ArrayOrSource) -> "Image":
        return replace(self, data=data)

    def loaded(self) -> "Image":
        return self.with_data(self.pixels)

    def ready_to_reread(self) -> "Image":
        """For an image that will be read several times: loaded, unless it is large and can stay on disk."""
        return self.with_data(scheduler.load_if_small(self.data))

    def template(self) -> "Image":
        """The image with one black pixel for its data: a cheap carrier of its type, channels and metadata."""
        return self.with_data(np.zeros((*[1] * (len(self.axes) - 1), self.shape[-1]), self.data.dtype))

    def with_metadata(self, **changes: Any) -> "Image":
        return replace(self, metadata=self.metadata._replace(**changes))

    def without_alpha(self) -> "Image":
        return replace(self, data=self.colour, samples=Samples(self.samples.model))

    def as_mask(self) -> Array:
        """Where it is white, or, if it is all of one colour, where it is opaque."""
        if not self.alpha:
            return as_mask(self.pixels)
        opaque = self.pixels[..., -1] > self.white / 2
        painted = as_mask(self.colour) & opaque
        return painted if painted.any() or opaque.all() else opaque

    @property
    def pixel_unit(self) -> str:
        return self._steps().get("X", Step(1)).unit

    def spacing(self) -> tuple[float, ...]:
        """The size of a piece's pixel along each axis but the samples', in `pixel_unit`."""
        steps, sizes = self._steps(), []
        for axis in self.axes[-2::-1]:
            size = steps[axis].size_in(self.pixel_unit) if axis in steps else None
            if size is None:
                what = "the size of its pixels" if axis == "X" else f"its step along {axis} in the unit of X"
                raise InputError(f"it does not state {what}; give the numbers, as in --spacing 2,0.5,0.5")
            sizes.append(size)
        return tuple(sizes[::-1])

    def _steps(self) -> Mapping[str, Step]:
        """The calibration, or else what a picture's resolution amounts to."""
        if "X" in self.calibration or not self.metadata.resolution:
            return self.calibration
        unit, inches = ("cm", 1 / 2.54) if self.metadata.resolution_in_centimetres else ("in", 1)
        across, down = self.metadata.resolution
        return {**self.calibration, "X": Step(1 / (across * inches), unit), "Y": Step(1 / (down * inches), unit)}
