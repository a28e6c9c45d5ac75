"""Edges and ridges, each at its own scale, after Lindeberg, "Edge detection and ridge detection with automatic scale
selection" (1998). Both are pictures of strength, in which sigma is counted in the image's smallest pixel size.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from ..filters.derivatives import orders_along
from ..support.arrays import Array, float_type
from ..support.progress import Progress
from .gaussian_derivatives import LEVEL_RATIO, filtered, gaussian_terms, level_sigmas, noise_gain, radius_of
from .noise import NOISE_REACH, SIGNIFICANCE, Noise
from .scene import Scene, Search

# In standard deviations of the noise. A fine level must win by this much, or noise would scatter a soft edge over many.
_HANDICAP = 3


def find_lines(scene: Scene, search: Search, progress: Progress = lambda share: None) -> Array:
    """The strength of the edges or the ridges, and 0 where there are none."""
    sigmas = level_sigmas(*search.sigma_range(scene.whole))

    def levels(sigmas: Sequence[float]) -> Iterator[_Level]:
        for number, sigma in enumerate(sigmas):
            progress(number / len(sigmas))
            yield _Level(scene, search, sigma / search.pixel_sizes(scene.values.ndim))

    strength = np.zeros(scene.values.shape, float_type(scene.values.dtype))
    if search.kind == "edges":
        _mark_edges(strength, levels([*sigmas, sigmas[-1] * LEVEL_RATIO]))
    else:
        _mark_ridges(strength, levels(sigmas), search.signs)
    if scene.holes is not None:
        strength[scene.holes] = 0
    return strength


def line_reach(search: Search, axes: int) -> list[int]:
    sigmas = level_sigmas(*search.wanted_range(axes))
    widest = sigmas[-1] * LEVEL_RATIO / search.pixel_sizes(axes)
    reach = [radius_of(sigma) + len(sigmas) for sigma in widest]  # Each level looks at its neighbours' marks.
    return [*reach[:-2], *(max(distance, NOISE_REACH + len(sigmas)) for distance in reach[-2:])]


@dataclass(frozen=True, eq=False)
class _Level:
    scene: Scene
    search: Search
    sigmas: Array
    """In pixels along each axis."""

    @property
    def weight(self) -> float:
        """From derivatives times sigma for each order, to `t^(1/4)` times the first or `t^(3/4)` times the second."""
        return 1 / math.sqrt(self.sigmas.max())

    def derivative(self, *axes: int) -> Array:
        terms = gaussian_terms(self.sigmas.tolist(), [orders_along(len(self.sigmas), *axes)])
        return filtered(self.scene.values, terms, self.search.extension)

    def threshold(self, order: int) -> Array | float:
        """For the strength of each pixel."""
        noise, axes = self.scene.noise, len(self.sigmas)
        if not isinstance(noise, Noise):
            return noise
        kernels = (gaussian_terms(self.sigmas.tolist(), [orders_along(axes, *[axis] * order)]) for axis in range(axes))
        by_tile = (noise.thresholds(max(map(noise_gain, kernels))) * self.weight).astype(np.float32)
        for axis, tiles in enumerate(noise.tiles_at(tuple(map(np.arange, self.scene.values.shape)))):
            by_tile = by_tile.take(tiles, axis)
        return by_tile


@dataclass(frozen=True, eq=False)
class _Crests:
    """The pixels at which one level's gradient is steeper than on either side, by their place in the flat image."""

    places: Array
    across: Array
    """How far along the flat image the next pixel across the edge is."""
    strengths: Array
    merits: Array
    """By which levels are compared."""


def _mark_edges(strength: Array, levels: Iterator[_Level]) -> None:
    """Each level's crests are marked where neither the level before nor the next has more merit."""
    marks, before, waiting = strength.reshape(-1), None, None
    for level in levels:
        merits, crests = _crests(level)
        if waiting:
            places, across = waiting.places, waiting.across
            # An edge moves a little with the scale, and must not be drawn twice.
            new = (marks[places] == 0) & (marks[places - across] == 0) & (marks[places + across] == 0)
            best = new & (waiting.merits > merits[places])
            marks[places[best]] = waiting.strengths[best]
        rising = slice(None) if before is None else crests.merits >= before[crests.places]
        waiting = _Crests(crests.places[rising], crests.across[rising], crests.strengths[rising], crests.merits[rising])
        before = merits


def _crests(level: _Level) -> tuple[Array, _Crests]:
    """The merit of every pixel, and the crests."""
    shape = level.scene.values.shape
    steepest, slope = np.zeros(shape, np.uint8), np.zeros(shape, np.float32)
    strength = np.zeros(shape, float_type(level.scene.values.dtype))
    for axis, sigma in enumerate(level.sigmas):
        derivative = level.derivative(axis)
        np.hypot(strength, derivative, out=strength)
        per_pixel = np.abs(derivative, out=derivative) / np.float32(sigma)
        steepest[per_pixel > slope] = axis
        np.maximum(slope, per_pixel, out=slope)
    strength *= level.weight
    threshold = level.threshold(order=1)
    strong = strength > threshold

    # Looking along the one axis that is nearest to the gradient leaves exactly one pixel in each row or column.
    places, across = [], []
    for axis in range(len(shape)):
        lines = np.moveaxis(strength, axis, 0)
        crest = np.zeros(shape, bool)
        np.moveaxis(crest, axis, 0)[1:-1] = (lines[1:-1] > lines[:-2]) & (lines[1:-1] >= lines[2:])
        places.append(np.flatnonzero(crest & strong & (steepest == axis)))
        across.append(np.full(len(places[-1]), strength.strides[axis] // strength.itemsize))
    found = np.concatenate(places)
    strengths = strength.reshape(-1)[found]
    if isinstance(level.scene.noise, Noise):
        strength -= threshold * (_HANDICAP / SIGNIFICANCE)
    merits = strength.reshape(-1)
    return merits, _Crests(found, np.concatenate(across), strengths, merits[found])


def _mark_ridges(strength: Array, levels: Iterator[_Level], signs: Sequence[int]) -> None:
    for level in levels:
        curvature = _strongest_curvature(level)
        curvature *= -level.weight
        own = np.abs(curvature) if len(signs) == 2 else signs[0] * curvature
        np.maximum(strength, own, out=strength, where=own > level.threshold(order=2))


def _strongest_curvature(level: _Level) -> Array:
    """The eigenvalue of the Hessian that is furthest from 0."""
    axes = len(level.sigmas)
    hessian = {pair: level.derivative(*pair) for pair in combinations_with_replacement(range(axes), 2)}
    mean = sum(hessian[axis, axis] for axis in range(axes)) / axes
    for axis in range(axes):
        hessian[axis, axis] -= mean
    if axes == 2:
        return np.asarray(mean + np.copysign(np.hypot(hessian[0, 0], hessian[0, 1]), mean))

    # The roots of the cubic by cosines (Smith, 1961), which is many times as fast as a solver for each voxel.
    size = np.sqrt(sum(np.square(value, dtype=float) * (1 + (i != j)) for (i, j), value in hessian.items()) / 6)
    zz, zy, zx, yy, yx, xx = (np.divide(value, size, out=value, where=size > 0) for value in hessian.values())
    determinant = zz * (yy * xx - yx * yx) - zy * (zy * xx - yx * zx) + zx * (zy * yx - yy * zx)
    angle = np.arccos(np.clip(determinant / 2, -1, 1)) / 3
    highest, lowest = (mean + 2 * size * np.cos(angle + turn) for turn in (0, 2 * np.pi / 3))
    return np.asarray(np.where(highest > -lowest, highest, lowest))
