"""A picture as the solvers see it: float planes, and what is known about how far to believe them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..support.arrays import Array, float_type
from .specks import find_specks, patched

OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
"""To brightness and two colour differences. They are nearly independent, and white noise stays white."""

_FULL_SCALES = (1, *(2**bits - 1 for bits in range(8, 17)))
_PILE = 16  # So many samples on one round value did not get there by chance.
_JPEG_RIPPLE = 0.02  # The share of white by which a clipped highlight dips in a JPEG.
_COARSE_TERMS = (1, 2, 8, 9, 10, 16, 17)  # Of a JPEG's table: those that a blur lets through.
_JPEG_NOISE = (0.43, 0.15, 0.15)  # In steps of those terms, for each opponent channel.


@dataclass(frozen=True, eq=False)
class Recording:
    """How a picture was saved, which shows its specks and its rounding."""

    samples: Array
    jpeg_tables: Sequence[Sequence[int]] = ()
    decoded: bool = False
    """Whether the values to restore are these samples turned into linear light."""


@dataclass(frozen=True, eq=False)
class Observation:
    planes: Array
    """(channels, *space), in multiples of `unit`, with a first guess at what is not known."""
    known: Array | None
    """Like the planes. None if everything is."""
    unit: float
    """The range of the values. Working in it keeps every power within float32."""
    black: float
    white: float
    """Where the sensor or the file clipped; infinite if it did not."""
    recording: Recording

    @staticmethod
    def of(pixels: Array, recording: Recording, *, despeckle: bool) -> "Observation":
        known = np.isfinite(pixels)
        if despeckle:
            known &= ~find_specks(recording.samples.reshape(pixels.shape))
        planes, masks = (
            np.moveaxis(pixels, -1, 0).astype(float_type(pixels.dtype), order="C"),
            np.moveaxis(known, -1, 0),
        )
        for plane, mask in zip(planes, masks, strict=True):
            if not mask.all():
                plane[...] = patched(plane, mask)
        lowest, highest = float(planes.min()), float(planes.max())
        unit = max(highest - lowest, 1e4 * float(np.finfo(planes.dtype).eps) * (max(highest, -lowest) or 1))
        black, white = _clipping(planes, lowest, highest, recording.samples.dtype)
        planes /= unit
        return Observation(planes, None if known.all() else masks, unit, black / unit, white / unit, recording)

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
        """The channels that are restored as one."""
        count = len(self.planes)
        together = 3 if colours_together and count in (3, 4) else 1
        return [slice(0, together), *(slice(channel, channel + 1) for channel in range(together, count))]

    @property
    def is_jpeg(self) -> bool:
        return bool(self.recording.jpeg_tables)

    @property
    def highlights(self) -> Array:
        """The samples that tell only that the light was at least so bright."""
        return self.planes >= self.white * (1 - _JPEG_RIPPLE * self.is_jpeg - 1e-6)

    @property
    def clipped(self) -> Array:
        """The pixels with a highlight in any channel."""
        return np.asarray(self.highlights.any(axis=0))

    def bounds(self) -> tuple[Array, Array]:
        """The least and the most that the blurred scene can have been, but for noise. Nothing is under black."""
        unknown = False if self.known is None else ~self.known
        low = np.where(unknown, -np.inf, self.planes)
        return low, np.where(unknown | self.highlights, np.inf, self.planes)

    def least_noise(self, channel: int) -> float:
        """What saving the picture added to one of the mixed planes."""
        steps = math.sqrt(1 / 12) if self.recording.samples.dtype.kind != "f" else 0
        if tables := self.recording.jpeg_tables:
            table = tables[min(channel, len(tables) - 1)]
            step = float(np.mean([table[term] for term in _COARSE_TERMS]))
            steps = max(steps, _JPEG_NOISE[channel] * step * math.sqrt(len(self.planes) / 3))
        return max(steps / self.unit, 1e-4)


def _clipping(planes: Array, lowest: float, highest: float, stored: np.dtype) -> tuple[float, float]:
    if lowest == highest:
        return -math.inf, math.inf
    black = 0 if lowest == 0 and np.count_nonzero(planes == 0) >= _PILE else -math.inf
    if stored.kind == "u" and highest >= np.iinfo(stored).max * (1 - _JPEG_RIPPLE):
        return black, float(np.iinfo(stored).max)
    piled = highest in _FULL_SCALES and np.count_nonzero(planes == highest) >= _PILE
    return black, highest if piled else math.inf
