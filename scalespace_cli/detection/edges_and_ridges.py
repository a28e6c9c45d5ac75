"""Edges and ridges with automatic scale selection (Lindeberg, "Edge detection and ridge detection with automatic scale
selection", 1998).

Both results are images of strength. In their normalisation, sigma is in units of the smallest pixel size.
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
from .prepared_image import PreparedImage
from .search import Search

# Subtracted from each level's score, in standard deviations of its noise. Fine levels are noisier, and without this
# they would break a soft edge into many.
_NOISE_PENALTY = 3


def find_lines(image: PreparedImage, search: Search, progress: Progress = lambda share: None) -> Array:
    """The strength of the edges or the ridges, and 0 where there are none."""
    sigmas = level_sigmas(*search.sigma_range(image.full_shape))

    def levels(sigmas: Sequence[float]) -> Iterator[_Level]:
        for number, sigma in enumerate(sigmas):
            progress(number / len(sigmas))
            yield _Level(image, search, sigma / search.pixel_sizes(image.values.ndim))

    strength = np.zeros(image.values.shape, float_type(image.values.dtype))
    if search.kind == "edges":
        _mark_edges(strength, levels([*sigmas, sigmas[-1] * LEVEL_RATIO]))
    else:
        _mark_ridges(strength, levels(sigmas), search.signs)
    if image.holes is not None:
        strength[image.holes] = 0
    return strength


def line_reach(search: Search, axes: int) -> list[int]:
    """The margin along each axis that a block needs."""
    sigmas = level_sigmas(*search.wanted_range(axes))
    widest = sigmas[-1] * LEVEL_RATIO / search.pixel_sizes(axes)
    reach = [radius_of(sigma) + len(sigmas) for sigma in widest]  # Each level also reads the marks of adjacent pixels.
    return [*reach[:-2], *(max(distance, NOISE_REACH + len(sigmas)) for distance in reach[-2:])]


@dataclass(frozen=True, eq=False)
class _Level:
    image: PreparedImage
    search: Search
    sigmas: Array
    """In pixels along each axis."""

    @property
    def weight(self) -> float:
        """Converts sigma-normalised derivatives to `t^(1/4)` times the first, or `t^(3/4)` times the second."""
        return 1 / math.sqrt(self.sigmas.max())

    def derivative(self, *axes: int) -> Array:
        terms = gaussian_terms(self.sigmas.tolist(), [orders_along(len(self.sigmas), *axes)])
        return filtered(self.image.values, terms, self.search.extension)

    def threshold(self, order: int) -> Array | float:
        """The threshold on the strength at each pixel, for derivatives of this order."""
        noise, axes = self.image.noise, len(self.sigmas)
        if not isinstance(noise, Noise):
            return noise
        kernels = (gaussian_terms(self.sigmas.tolist(), [orders_along(axes, *[axis] * order)]) for axis in range(axes))
        by_tile = (noise.thresholds(max(map(noise_gain, kernels))) * self.weight).astype(np.float32)
        for axis, tiles in enumerate(noise.tiles_at(tuple(map(np.arange, self.image.values.shape)))):
            by_tile = by_tile.take(tiles, axis)
        return by_tile


@dataclass(frozen=True, eq=False)
class _EdgeCandidates:
    """The pixels where one level's gradient magnitude is a maximum across the edge, as flat indices."""

    indices: Array
    across: Array
    """The flat offset to the next pixel across the edge."""
    strengths: Array
    scores: Array
    """The strengths minus the noise penalty, by which levels are compared."""


def _mark_edges(strength: Array, levels: Iterator[_Level]) -> None:
    """Mark each level's candidates where neither adjacent level has a higher score."""
    marks, before, pending = strength.reshape(-1), None, None
    for level in levels:
        scores, candidates = _edge_candidates(level)
        if pending:
            indices, across = pending.indices, pending.across
            # An edge shifts slightly with scale, and must not be marked twice.
            new = (marks[indices] == 0) & (marks[indices - across] == 0) & (marks[indices + across] == 0)
            best = new & (pending.scores > scores[indices])
            marks[indices[best]] = pending.strengths[best]
        rising = slice(None) if before is None else candidates.scores >= before[candidates.indices]
        pending = _EdgeCandidates(
            candidates.indices[rising],
            candidates.across[rising],
            candidates.strengths[rising],
            candidates.scores[rising],
        )
        before = scores


def _edge_candidates(level: _Level) -> tuple[Array, _EdgeCandidates]:
    """The score of every pixel, and the candidates that non-maximum suppression leaves."""
    shape = level.image.values.shape
    steepest, slope = np.zeros(shape, np.uint8), np.zeros(shape, np.float32)
    strength = np.zeros(shape, float_type(level.image.values.dtype))
    for axis, sigma in enumerate(level.sigmas):
        derivative = level.derivative(axis)
        np.hypot(strength, derivative, out=strength)
        per_pixel = np.abs(derivative, out=derivative) / np.float32(sigma)
        steepest[per_pixel > slope] = axis
        np.maximum(slope, per_pixel, out=slope)
    strength *= level.weight
    threshold = level.threshold(order=1)
    strong = strength > threshold

    # Comparing only along the axis nearest to the gradient leaves exactly one pixel in each row or column.
    indices, across = [], []
    for axis in range(len(shape)):
        lines = np.moveaxis(strength, axis, 0)
        is_maximum = np.zeros(shape, bool)
        np.moveaxis(is_maximum, axis, 0)[1:-1] = (lines[1:-1] > lines[:-2]) & (lines[1:-1] >= lines[2:])
        indices.append(np.flatnonzero(is_maximum & strong & (steepest == axis)))
        across.append(np.full(len(indices[-1]), strength.strides[axis] // strength.itemsize))
    found = np.concatenate(indices)
    strengths = strength.reshape(-1)[found]
    if isinstance(level.image.noise, Noise):
        strength -= threshold * (_NOISE_PENALTY / SIGNIFICANCE)
    scores = strength.reshape(-1)
    return scores, _EdgeCandidates(found, np.concatenate(across), strengths, scores[found])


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

    # The trigonometric solution of the cubic (Smith, 1961), many times faster than an eigensolver for each voxel.
    size = np.sqrt(sum(np.square(value, dtype=float) * (1 + (i != j)) for (i, j), value in hessian.items()) / 6)
    zz, zy, zx, yy, yx, xx = (np.divide(value, size, out=value, where=size > 0) for value in hessian.values())
    determinant = zz * (yy * xx - yx * yx) - zy * (zy * xx - yx * zx) + zx * (zy * yx - yy * zx)
    angle = np.arccos(np.clip(determinant / 2, -1, 1)) / 3
    highest, lowest = (mean + 2 * size * np.cos(angle + phase) for phase in (0, 2 * np.pi / 3))
    return np.asarray(np.where(highest > -lowest, highest, lowest))
