"""Octaves: the image at the lowest resolution that a level allows, so all coarse levels cost less than a fine one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..filters.extension import Extension
from ..support.arrays import Array
from .gaussian_derivatives import LEVEL_RATIO, filtered, gaussian_terms, radius_of

_MIN_SAMPLES_PER_SIGMA = 1.5
_ANTI_ALIASING = 0.75  # The blur of a downsampled image, as a sigma in its own samples.


@dataclass(frozen=True, eq=False)
class Octave:
    """Every `steps`-th pixel of a block, aligned to the corner of the full image."""

    values: Array
    extension: Extension
    origin: Array
    """The position of its first sample in the full image, in pixels."""
    steps: Array

    def has_steps_for(self, sigmas: Array) -> bool:
        return bool((self.steps == steps_for(sigmas)).all())

    def reduced_for(self, sigmas: Array) -> "Octave":
        """Halved along each axis as often as a level of these sigmas in pixels allows."""
        octave = self
        for steps in _halvings(self.steps, steps_for(sigmas)):
            blurred = octave.blurred(_blur_of(steps))
            skipped = -octave.origin % steps
            kept = tuple(map(slice, skipped // octave.steps, blurred.shape, steps // octave.steps))
            octave = replace(octave, values=blurred[kept].copy(), origin=octave.origin + skipped, steps=steps)
        return octave

    def blurred(self, sigmas: Array) -> Array:
        """The image at `sigmas` in pixels."""
        terms = gaussian_terms((sigmas / self.steps).tolist(), [(0,) * len(sigmas)], _blur_of(self.steps) / self.steps)
        return filtered(self.values, terms, self.extension)


def steps_for(sigmas: Array) -> Array:
    return np.asarray(2 ** np.log2(np.maximum(sigmas / _MIN_SAMPLES_PER_SIGMA, 1)).astype(int))


def reach_of(sigmas: Array) -> list[int]:
    """The greatest distance, along each axis, at which a pixel can affect a blob of this level."""

    def along_axis(sigma: float, step: int) -> int:
        blurs = [
            0.0,
            *(_ANTI_ALIASING * 2**halvings for halvings in range(1, step.bit_length())),
            sigma * LEVEL_RATIO**1.5,
        ]
        increments = np.sqrt(np.diff(np.square(blurs)))
        passes = sum(radius_of(increment / 2**number) * 2**number for number, increment in enumerate(increments))
        return int(passes + 3 * step)  # A peak is up to two samples from its maximum, which needs one more neighbour.

    return list(map(along_axis, sigmas.tolist(), steps_for(sigmas).tolist()))


def _blur_of(steps: Array) -> Array:
    return np.where(steps > 1, _ANTI_ALIASING * steps, 0)


def _halvings(steps: Array, wanted: Array) -> Iterator[Array]:
    while (steps < wanted).any():
        steps = np.minimum(2 * steps, wanted)
        yield steps
