"""The input of the solvers: float planes, with what is known of their missing, clipped and quantised samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..support.arrays import Array, float_type
from .impulse_noise import find_specks, inpainted

OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
"""RGB to luma and two colour differences. These are nearly independent, and white noise stays white."""

_FULL_SCALES = (1, *(2**bits - 1 for bits in range(8, 17)))
_MIN_CLIPPED = 16  # This many samples at exactly zero or full scale indicate clipping.
_JPEG_RIPPLE = 0.02  # How far below white, as a fraction, a clipped highlight dips in a JPEG.
_LOW_FREQUENCIES = (1, 2, 8, 9, 10, 16, 17)  # The entries of a JPEG quantisation table that a blur passes.
_JPEG_NOISE = (0.43, 0.15, 0.15)  # In quantisation steps, for each opponent channel.


@dataclass(frozen=True, eq=False)
class StoredSamples:
    """How the image was stored, from which impulse noise and quantisation noise are estimated."""

    samples: Array
    jpeg_tables: Sequence[Sequence[int]] = ()
    decoded: bool = False
    """Whether the values to restore are these samples converted to linear light."""


@dataclass(frozen=True, eq=False)
class Observation:
    planes: Array
    """(channels, *space), in multiples of `unit`. Unknown samples hold an initial guess."""
    known: Array | None
    """A mask of the planes' shape, or None if every sample is known."""
    unit: float
    """The range of the values. Dividing by it keeps power spectra within the range of float32."""
    black: float
    white: float
    """`black` and `white` are the levels at which the sensor or file clipped, or infinite if it did not."""
    stored: StoredSamples

    @staticmethod
    def of(pixels: Array, stored: StoredSamples, *, despeckle: bool) -> "Observation":
        known = np.isfinite(pixels)
        if despeckle:
            known &= ~find_specks(stored.samples.reshape(pixels.shape))
        planes, masks = (
            np.moveaxis(pixels, -1, 0).astype(float_type(pixels.dtype), order="C"),
            np.moveaxis(known, -1, 0),
        )
        for plane, mask in zip(planes, masks, strict=True):
            if not mask.all():
                plane[...] = inpainted(plane, mask)
        lowest, highest = float(planes.min()), float(planes.max())
        unit = max(highest - lowest, 1e4 * float(np.finfo(planes.dtype).eps) * (max(highest, -lowest) or 1))
        black, white = _clipping(planes, lowest, highest, stored.samples.dtype)
        planes /= unit
        return Observation(planes, None if known.all() else masks, unit, black / unit, white / unit, stored)

    def part(self, channels: slice, *place: slice | Array) -> "Observation":
        index = (channels, *place)
        return replace(self, planes=self.planes[index], known=None if self.known is None else self.known[index])

    @property
    def mixing(self) -> Array:
        """The orthogonal matrix that turns one channel, or three colours, into nearly independent planes."""
        return (OPPONENT if len(self.planes) == 3 else np.eye(1)).astype(self.planes.dtype)

    def mixed(self, channel: int) -> Array:
        return np.asarray(np.einsum("c,c...->...", self.mixing[channel], self.planes))

    def groups(self, *, colours_together: bool) -> list[slice]:
        """The groups of channels that are restored jointly."""
        count = len(self.planes)
        together = 3 if colours_together and count in (3, 4) else 1
        return [slice(0, together), *(slice(channel, channel + 1) for channel in range(together, count))]

    @property
    def is_jpeg(self) -> bool:
        return bool(self.stored.jpeg_tables)

    @property
    def highlights(self) -> Array:
        """The samples clipped at white, which give only a lower bound on the light."""
        return self.planes >= self.white * (1 - _JPEG_RIPPLE * self.is_jpeg - 1e-6)

    @property
    def clipped(self) -> Array:
        """The pixels with a highlight in any channel."""
        return np.asarray(self.highlights.any(axis=0))

    def bounds(self) -> tuple[Array, Array]:
        """Lower and upper bounds on the blurred image, apart from noise. Black samples are exact, as light cannot be
        less.
        """
        unknown = False if self.known is None else ~self.known
        low = np.where(unknown, -np.inf, self.planes)
        return low, np.where(unknown | self.highlights, np.inf, self.planes)

    def quantisation_noise(self, channel: int) -> float:
        """The noise that rounding and JPEG compression added to one decorrelated channel."""
        steps = math.sqrt(1 / 12) if self.stored.samples.dtype.kind != "f" else 0
        if tables := self.stored.jpeg_tables:
            table = tables[min(channel, len(tables) - 1)]
            step = float(np.mean([table[index] for index in _LOW_FREQUENCIES]))
            steps = max(steps, _JPEG_NOISE[channel] * step * math.sqrt(len(self.planes) / 3))
        return max(steps / self.unit, 1e-4)


def _clipping(planes: Array, lowest: float, highest: float, stored: np.dtype) -> tuple[float, float]:
    if lowest == highest:
        return -math.inf, math.inf
    black = 0 if lowest == 0 and np.count_nonzero(planes == 0) >= _MIN_CLIPPED else -math.inf
    if stored.kind == "u" and highest >= np.iinfo(stored).max * (1 - _JPEG_RIPPLE):
        return black, float(np.iinfo(stored).max)
    is_clipped = highest in _FULL_SCALES and np.count_nonzero(planes == highest) >= _MIN_CLIPPED
    return black, highest if is_clipped else math.inf
