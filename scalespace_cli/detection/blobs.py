"""Blobs: the maxima over position and scale of the normalised Laplacian `-t (Lxx + Lyy)` (Lindeberg, 1998).

By the heat equation, that is minus the derivative of the blurred image with respect to log sigma, so each level is a
difference of Gaussians, as in Lowe (2004). Its spatial maxima are compared with the peaks of the adjacent levels, which
keeps four blurs in memory at once. Every step is local: a window with a halo of `blob_reach` gives exactly the same
blobs as the full image.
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
from .peaks import gradient_and_hessian, local_maxima, neighbourhoods, refine_peaks, unit_cube
from .prepared_image import PreparedImage
from .search import Search

_LOG_RATIO = math.log(LEVEL_RATIO)
_MAX_ELONGATION = 8  # The ratio of the Hessian's eigenvalues. A spot that is four times as long as wide has 7.
# Corners and jagged edges also give maxima, but they lie on a slope and look alike at every scale. So the steeper the
# slope, the more sharply log strength must peak over scale. Its second difference between levels, the scale curvature,
# is 0.107 for a Gaussian spot and far less for a galaxy. The relative slope is sigma times the gradient, divided by the
# strength: 0.64 for a right-angled corner, and 1 for an edge.
_RELATIVE_SLOPES, _MIN_SCALE_CURVATURES = (0.15, 0.45), (0.002, 0.09)
# In levels. Over a half, so that no blob is lost between two levels; duplicates are removed later.
_MAX_SCALE_OFFSET = 0.6
_MIN_SAMPLED_FRACTION = 0.7  # The best sample of a blob has at least this fraction of its true peak.


def blob_type(axes: int) -> np.dtype:
    """Positions are in pixels, and sigma is the spot's own, in the unit of the spacing."""
    return np.dtype([("position", float, (axes,)), ("sigma", float), ("strength", float), ("sign", int)])


def find_blobs(image: PreparedImage, search: Search, progress: Progress = lambda share: None) -> Array:
    """Every blob, including those that overlap."""
    found = [np.empty(0, blob_type(image.values.ndim))]
    sigmas = level_sigmas(*search.sigma_range(image.full_shape))
    for number, level in enumerate(_levels(image, search, sigmas)):
        found += [level.blobs(sign) for sign in search.signs]
        progress(1 - 0.5 ** (number / 2))  # The fine levels take most of the time.
    blobs = np.concatenate(found)
    low, high = search.sigma_range(image.full_shape)
    tolerance = LEVEL_RATIO**_MAX_SCALE_OFFSET
    return np.compress((low / tolerance <= blobs["sigma"]) & (blobs["sigma"] <= high * tolerance), blobs)


def blob_reach(search: Search, whole: Sequence[int]) -> list[int]:
    """The halo along each axis that a window needs, in an image of the shape `whole`."""
    reach = reach_of(_filter_sigmas(level_sigmas(*search.sigma_range(whole))[-1], search, len(whole)))
    return [*reach[:-2], *(max(distance, NOISE_REACH + distance // 4) for distance in reach[-2:])]


def _filter_sigmas(spot: float, search: Search, axes: int) -> Array:
    """The sigma at which a Gaussian spot responds most, in pixels along each axis."""
    return spot * math.sqrt(2 / axes) / search.pixel_sizes(axes)


def _levels(image: PreparedImage, search: Search, spots: Sequence[float]) -> Iterator["_Level"]:
    axes = image.values.ndim
    octave = Octave(image.values, search.extension, image.origin, np.ones(axes, int))
    blurs: list[Array] = []
    for spot in spots:
        sigmas = _filter_sigmas(spot, search, axes)
        del blurs[: 1 if octave.has_steps_for(sigmas) else None]
        octave = octave.reduced_for(sigmas)
        if min(octave.values.shape) < 3:  # No sample has neighbours on all sides.
            return
        blurs += [
            octave.blurred(sigmas * LEVEL_RATIO**scale_offset) for scale_offset in (-1.5, -0.5, 0.5, 1.5)[len(blurs) :]
        ]
        yield _Level(image, octave, spot, sigmas, blurs)


@dataclass(frozen=True, eq=False)
class _Level:
    image: PreparedImage
    octave: Octave
    spot: float
    """The sigma of the spots that respond most at this level."""
    sigmas: Array
    """The sigmas of this level's filter, in pixels."""
    blurs: Sequence[Array]
    """Four successive blurs, whose differences are the previous level, this one and the next."""

    def blobs(self, sign: int) -> Array:
        indices, thresholds = self._candidates(sign)
        around = sign * np.stack([neighbourhoods(blur, indices) for blur in self.blurs])
        responses = -np.diff(around, axis=0) / _LOG_RATIO
        peak_offsets, heights = (np.split(each, 3) for each in refine_peaks(np.concatenate(responses)))
        finer, own, coarser = np.log(heights)
        scale_curvature = 2 * own - finer - coarser
        scale_offset = (coarser - finer) / (2 * np.maximum(scale_curvature, _MIN_SCALE_CURVATURES[0]))
        # Average two levels: the coarser has less noise, but is more biased by neighbours.
        offsets = ((peak_offsets[1] + peak_offsets[2]) / 2).clip(-1, 1)

        blobs = np.empty(len(indices), blob_type(len(self.sigmas)))
        blobs["position"] = self.octave.origin + indices * self.octave.steps + offsets * self.octave.steps
        blobs["sigma"], blobs["sign"] = self.spot * LEVEL_RATIO ** scale_offset.clip(-1, 1), sign
        # A difference of Gaussians averages over one level, which lowers the peak by 1/24 of the curvature.
        blobs["strength"] = np.exp(own + scale_curvature * (scale_offset.clip(-1, 1) ** 2 / 2 + 1 / 24))
        kept = (
            (scale_curvature >= _MIN_SCALE_CURVATURES[0])
            & (np.abs(scale_offset) <= _MAX_SCALE_OFFSET)
            & (blobs["strength"] >= thresholds)
        )
        blurred = (around[1, kept] + around[2, kept]) / 2
        kept[kept] = self._is_blob_shaped(blurred, offsets[kept], scale_curvature[kept], thresholds[kept])
        kept[kept] = self._is_observed(blobs["position"][kept])
        return np.compress(kept, blobs)

    def _candidates(self, sign: int) -> tuple[Array, Array]:
        """The indices of the samples that may be blobs, and the threshold at each."""
        noise, (upper, lower) = self.image.noise, self.blurs[1:3][::sign]
        if isinstance(noise, Noise):
            laplacian = gaussian_terms(self.sigmas.tolist(), laplacian_orders(len(self.sigmas)))
            by_tile = noise.thresholds(noise_gain(laplacian))
            indices = local_maxima(upper, lower, _MIN_SAMPLED_FRACTION * _LOG_RATIO * float(by_tile.min()))
            pixels = self.octave.origin - self.image.origin + indices * self.octave.steps
            thresholds = by_tile[noise.tiles_at(tuple(pixels.T))]
        else:
            indices = local_maxima(upper, lower, _MIN_SAMPLED_FRACTION * _LOG_RATIO * noise)
            thresholds = np.full(len(indices), noise)
        finer, own, coarser = -sign * np.diff([blur[tuple(indices.T)] for blur in self.blurs], axis=0) / _LOG_RATIO
        likely = (own > _MIN_SAMPLED_FRACTION * thresholds) & (np.minimum(finer, coarser) > 0)
        likely &= np.maximum(finer, coarser) < 1.15 * own
        return indices[likely], thresholds[likely]

    def _is_observed(self, positions: Array) -> Array:
        """Whether the image is known within one sigma. Outside the border and in holes, it is only extrapolated."""
        image = self.image
        inside = (
            (positions - self.sigmas >= -0.5) & (positions + self.sigmas <= np.array(image.full_shape) - 0.5)
        ).all(1)
        if image.holes is None:
            return np.asarray(inside)
        probes = np.rint(positions[:, None] + unit_cube(len(self.sigmas)) * self.sigmas).astype(int) - image.origin
        in_hole = image.holes[tuple(probes.clip(0, np.array(image.holes.shape) - 1).T)]
        return np.asarray(inside & (in_hole.mean(axis=0) < 0.2))

    def _is_blob_shaped(self, around: Array, offsets: Array, scale_curvature: Array, thresholds: Array) -> Array:
        """Whether each neighbourhood of the blurred image is a peak, rather than an edge, a ridge or a corner."""
        gradient, hessian = gradient_and_hessian(around)
        gradient = gradient + np.einsum("nij,nj->ni", hessian, offsets)  # At the centre, not at the nearest sample.
        scales = self.sigmas / self.octave.steps
        curvatures = np.linalg.eigvalsh(-hessian * np.outer(scales, scales))
        round_enough = _MAX_ELONGATION * curvatures[:, 0] > curvatures[:, -1]
        if isinstance(self.image.noise, Noise):  # Noise alone can curve a faint ridge by this much.
            round_enough &= curvatures[:, 0] * len(scales) > 0.65 * thresholds
        relative_slope = np.linalg.norm(gradient * scales, axis=1) / np.where(round_enough, curvatures.sum(axis=1), 1)
        return np.asarray(
            round_enough & (scale_curvature >= np.interp(relative_slope, _RELATIVE_SLOPES, _MIN_SCALE_CURVATURES))
        )
