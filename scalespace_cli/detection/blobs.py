"""Blobs: the maxima over place and scale of `-t (Lxx + Lyy)`, after Lindeberg (1998).

The heat equation makes that the rate at which the blurred image fades with the logarithm of sigma, so each level is
the difference of two blurs, as in Lowe (2004). Its maxima in place are compared with the peaks of the levels on either
side, so four blurs are in memory at once. Everything here is local: a block with a margin of `blob_reach` finds
exactly the blobs that the whole does.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from ..support.progress import Progress
from .gaussian_derivatives import LEVEL_RATIO, gaussian_terms, laplacian_orders, level_sigmas, noise_gain
from .noise import NOISE_REACH, Noise
from .octaves import Octave, reach_of
from .peaks import local_maxima, neighbourhoods, slopes_and_curvatures, summits, unit_cube
from .scene import Scene, Search

_LOG_RATIO = math.log(LEVEL_RATIO)
_MOST_ELONGATED = 8  # The ratio of the Hessian's eigenvalues. A spot that is four times as long as wide has 7.
# Corners and the jags of an edge lie on a flank, and look the same at every scale. So the steeper the flank, the more
# the logarithm of the strength must bend from level to level: a Gaussian spot's does by 0.107, and a galaxy's far less.
# A flank is sigma times the slope, over the strength; that is 0.64 for a right-angled corner, and 1 for an edge.
_FLANKS, _BENDS = (0.15, 0.45), (0.002, 0.09)
_SLACK = 0.6  # In levels. Over half, so that no blob falls between two; the one that both find is a duplicate.
_BETWEEN_SAMPLES = 0.7  # The least share of its peak that a blob's best sample has.


def blob_type(axes: int) -> np.dtype:
    """Positions are in pixels, and sigma is the spot's own, in the unit of the spacing."""
    return np.dtype([("position", float, (axes,)), ("sigma", float), ("strength", float), ("sign", int)])


def find_blobs(scene: Scene, search: Search, progress: Progress = lambda share: None) -> Array:
    """Every blob, including those that overlap."""
    found = [np.empty(0, blob_type(scene.values.ndim))]
    sigmas = level_sigmas(*search.sigma_range(scene.whole))
    for number, level in enumerate(_levels(scene, search, sigmas)):
        found += [level.blobs(sign) for sign in search.signs]
        progress(1 - 0.5 ** (number / 2))  # The fine levels take most of the time.
    blobs = np.concatenate(found)
    low, high = search.sigma_range(scene.whole)
    leeway = LEVEL_RATIO**_SLACK
    return np.compress((low / leeway <= blobs["sigma"]) & (blobs["sigma"] <= high * leeway), blobs)


def blob_reach(search: Search, whole: Sequence[int]) -> list[int]:
    reach = reach_of(_filter_sigmas(level_sigmas(*search.sigma_range(whole))[-1], search, len(whole)))
    return [*reach[:-2], *(max(distance, NOISE_REACH + distance // 4) for distance in reach[-2:])]


def _filter_sigmas(spot: float, search: Search, axes: int) -> Array:
    """In pixels along each axis: the sigma at which a Gaussian spot responds most."""
    return spot * math.sqrt(2 / axes) / search.pixel_sizes(axes)


def _levels(scene: Scene, search: Search, spots: Sequence[float]) -> Iterator["_Level"]:
    axes = scene.values.ndim
    octave = Octave(scene.values, search.extension, scene.origin, np.ones(axes, int))
    blurs: list[Array] = []
    for spot in spots:
        sigmas = _filter_sigmas(spot, search, axes)
        del blurs[: 1 if octave.serves(sigmas) else None]
        octave = octave.reduced_for(sigmas)
        if min(octave.values.shape) < 3:  # No sample has neighbours on all sides.
            return
        blurs += [octave.blurred(sigmas * LEVEL_RATIO**shift) for shift in (-1.5, -0.5, 0.5, 1.5)[len(blurs) :]]
        yield _Level(scene, octave, spot, sigmas, blurs)


@dataclass(frozen=True, eq=False)
class _Level:
    scene: Scene
    octave: Octave
    spot: float
    """The sigma of the spots that respond most at this level."""
    sigmas: Array
    """Of its filter, in pixels."""
    blurs: Sequence[Array]
    """Four, between which lie the level before, this one and the next."""

    def blobs(self, sign: int) -> Array:
        indices, thresholds = self._candidates(sign)
        around = sign * np.stack([neighbourhoods(blur, indices) for blur in self.blurs])
        responses = -np.diff(around, axis=0) / _LOG_RATIO
        places, heights = (np.split(each, 3) for each in summits(np.concatenate(responses)))
        finer, own, coarser = np.log(heights)
        bend = 2 * own - finer - coarser
        shift = (coarser - finer) / (2 * np.maximum(bend, _BENDS[0]))
        # The coarser level has less noise, but feels neighbours more.
        offsets = ((places[1] + places[2]) / 2).clip(-1, 1)

        blobs = np.empty(len(indices), blob_type(len(self.sigmas)))
        blobs["position"] = self.octave.origin + indices * self.octave.steps + offsets * self.octave.steps
        blobs["sigma"], blobs["sign"] = self.spot * LEVEL_RATIO ** shift.clip(-1, 1), sign
        # A difference of blurs is the mean over one level, which lies a twenty-fourth of the bend below the middle.
        blobs["strength"] = np.exp(own + bend * (shift.clip(-1, 1) ** 2 / 2 + 1 / 24))
        kept = (bend >= _BENDS[0]) & (np.abs(shift) <= _SLACK) & (blobs["strength"] >= thresholds)
        kept &= self._has_the_shape((around[1] + around[2]) / 2, offsets, bend, thresholds)
        kept[kept] = self._is_in_sight(blobs["position"][kept])
        return np.compress(kept, blobs)

    def _candidates(self, sign: int) -> tuple[Array, Array]:
        """The samples that may be blobs, and the threshold at each."""
        noise, (upper, lower) = self.scene.noise, self.blurs[1:3][::sign]
        if isinstance(noise, Noise):
            laplacian = gaussian_terms(self.sigmas.tolist(), laplacian_orders(len(self.sigmas)))
            by_tile = noise.thresholds(noise_gain(laplacian))
            indices = local_maxima(upper, lower, _BETWEEN_SAMPLES * _LOG_RATIO * float(by_tile.min()))
            pixels = self.octave.origin - self.scene.origin + indices * self.octave.steps
            thresholds = by_tile[noise.tiles_at(tuple(pixels.T))]
        else:
            indices = local_maxima(upper, lower, _BETWEEN_SAMPLES * _LOG_RATIO * noise)
            thresholds = np.full(len(indices), noise)
        finer, own, coarser = -sign * np.diff([blur[tuple(indices.T)] for blur in self.blurs], axis=0) / _LOG_RATIO
        likely = (own > _BETWEEN_SAMPLES * thresholds) & (np.minimum(finer, coarser) > 0)
        likely &= np.maximum(finer, coarser) < 1.15 * own
        return indices[likely], thresholds[likely]

    def _is_in_sight(self, positions: Array) -> Array:
        """Whether the image is known for one sigma around. Beyond a border or in a hole, it was only guessed."""
        scene = self.scene
        inside = ((positions - self.sigmas >= -0.5) & (positions + self.sigmas <= np.array(scene.whole) - 0.5)).all(1)
        if scene.holes is None:
            return np.asarray(inside)
        probes = np.rint(positions[:, None] + unit_cube(len(self.sigmas)) * self.sigmas).astype(int) - scene.origin
        hidden = scene.holes[tuple(probes.clip(0, np.array(scene.holes.shape) - 1).T)]
        return np.asarray(inside & (hidden.mean(axis=0) < 0.2))

    def _has_the_shape(self, around: Array, offsets: Array, bend: Array, thresholds: Array) -> Array:
        """Whether the blurred image `around` each is a cap, and not an edge, a ridge or a corner."""
        gradient, hessian = slopes_and_curvatures(around)
        gradient = gradient + np.einsum("nij,nj->ni", hessian, offsets)  # At the centre, not at the nearest sample.
        scales = self.sigmas / self.octave.steps
        curvatures = np.linalg.eigvalsh(-hessian * np.outer(scales, scales))
        round_enough = _MOST_ELONGATED * curvatures[:, 0] > curvatures[:, -1]
        if isinstance(self.scene.noise, Noise):  # On a faint ridge, noise alone would make that much of a curve.
            round_enough &= curvatures[:, 0] * len(scales) > 0.65 * thresholds
        flank = np.linalg.norm(gradient * scales, axis=1) / np.where(round_enough, curvatures.sum(axis=1), 1)
        return np.asarray(round_enough & (bend >= np.interp(flank, _FLANKS, _BENDS)))
