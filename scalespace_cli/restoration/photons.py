"""The robust restoration of stars, fluorescence and volumes: light on a dark ground, with photon noise.

The scene is `ground + u^2`, so nothing is darker than the ground, and a point cannot ring. Gradient descent on the
likelihood in u takes Richardson-Lucy's steps; here it has momentum, and a cost on the curvature of u that is lowered
stage by stage. Points want the last stage and soft shapes an early one, so a trial on a part of the picture hides a
fifth of its pixels, and picks the stage that foretells them best.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..filters.blur import blur
from ..filters.extension import Extension
from ..support.arrays import Array
from ..support.progress import Progress, portion
from .noise import visible_noise
from .observation import Observation
from .padded_grid import UNKNOWN, PaddedGrid, bridged, roughness
from .settings import Settings
from .tiles import restore_in_tiles, richest_part

_STAGE = 20  # Steps.
_STAGES = 14
_FIRST_WEIGHT, _EASING = 0.2, 2.2
_HIDDEN = 0.2
_TRIAL = {2: (256, 256), 3: (32, 80, 80)}  # By the number of axes.
_GROUND_NOISES = 4  # At so many times the ground's noise above it, the variance is taken to have doubled.
_REAL = np.dtype(np.float32)


def is_light_on_dark(seen: Observation) -> bool:
    """Whether most of the picture is ground, and little of it is bright or clipped."""
    deep = seen.recording.samples.itemsize > 1
    most_clipped = 3e-2 if deep else 1e-3  # In 8 bits, more means a town at night.
    if seen.is_jpeg or min(seen.planes.shape[1:]) < 16 or seen.highlights.mean() > most_clipped:
        return False
    grey = seen.planes.mean(axis=0)
    smooth = blur(grey, sigma=1.5)[::2, ::2]
    heights = smooth - _ground(smooth)
    darkest, bright, brighter, peak = np.quantile(heights, [0.02, 0.92, 0.97, 0.9995]) - np.median(heights)
    contrast = 8 if -darkest < 2 * visible_noise(grey) else 40  # A ground with features is more likely a dusk.
    if peak <= -contrast * darkest or bright > 0.45 * peak:
        return False
    # An instrument may add an offset to its dark ground. Then only points tell it from a thing on a pale wall.
    return bool(np.median(smooth) < 0.5 * peak or (deep and brighter < 0.35 * peak))


def _ground(smooth: Array) -> Array:
    """A parabola along each axis, which follows a sky's glow or a lens's shading from just below."""
    every = tuple(slice(None, None, max(length // 48, 1)) for length in smooth.shape)
    axes = np.ix_(*(np.linspace(-1, 1, length, dtype=smooth.dtype) for length in smooth.shape))
    terms = [np.ones((), smooth.dtype), *(axis**power for axis in axes for power in (1, 2))]
    design = np.stack([np.broadcast_to(term, smooth.shape)[every].ravel() for term in terms], axis=1)
    samples = smooth[every].ravel()
    heights = samples
    for _ in range(4):
        dark = heights <= np.quantile(heights, 0.6)
        weights = np.linalg.lstsq(design[dark], samples[dark], rcond=None)[0]
        heights = samples - design @ weights
    weights[0] += np.quantile(heights, 0.01)
    return np.asarray(sum(weight * term for weight, term in zip(weights, terms, strict=True)))


def restore_photons(
    seen: Observation, psf: Array, extension: Extension, settings: Settings, progress: Progress
) -> list[float]:
    """One channel, in place. Returns the noise of the ground."""
    plane = seen.planes[0]
    noise = visible_noise(plane) if settings.noise is None else settings.noise / seen.unit
    ground, known = _ground(blur(plane, sigma=4)), np.isfinite(seen.bounds()[1])
    plane -= ground
    # The wings of a clipped star tell its brightness.
    heights = replace(seen, known=known, white=math.inf)
    descent = _Descent(psf, max(_GROUND_NOISES * noise, 1e-4))
    steps = settings.iterations or _best_steps(heights, descent, portion(progress, 0, 0.2))

    def solve(tile: Observation, advance: Progress) -> Array:
        path = descent.steps(tile)
        for step in range(steps):
            root, _ = next(path)
            advance(step / steps)
        return np.asarray(descent.unit * root[None] ** 2)

    restore_in_tiles(heights, psf, extension, solve, portion(progress, 0.2, 0.8))
    plane += ground
    return [noise]


@dataclass(frozen=True, eq=False)
class _Descent:
    psf: Array
    unit: float
    """In which the variance of a sample is proportional to 1 plus its height above the ground."""

    def steps(self, seen: Observation, hidden: Array | None = None) -> Iterator[tuple[Array, Array]]:
        """Without end: u, and what was foretold for each sample. The ground must have been taken off."""
        frame = PaddedGrid(seen.planes.shape[1:], self.psf, UNKNOWN, _REAL, gap=8)
        known = np.isfinite(seen.bounds()[1][0])
        worth = frame.padded(known if hidden is None else (known & ~hidden) / (1 - _HIDDEN), 0)
        adjoint, curvature = frame.response.conj(), roughness(frame.shape, _REAL) ** 2
        heights = bridged((seen.planes[0] / self.unit).astype(_REAL), frame.shape)
        root = previous = np.sqrt(np.maximum(frame.filter(heights, adjoint), 0.03))
        step = 0
        while True:
            if step % _STAGE == 0:
                smoothing = 1 / (1 + _FIRST_WEIGHT / 2 * _EASING ** -min(step // _STAGE, 50) * curvature)
            ahead = root + min(step / (step + 3), 0.95) * (root - previous)
            blurred = np.maximum(frame.filter(ahead * ahead, frame.response), 0)
            surprise = frame.filter(worth * (heights - blurred) / (blurred + 1), adjoint)
            ahead *= 1 + np.clip(surprise, -1, 1) / 2
            # The floor keeps u from zero, which it could never leave.
            previous, root = root, np.maximum(frame.filter(ahead, smoothing), 1e-3)
            yield root[frame.window], blurred[frame.window]
            step += 1


def _best_steps(seen: Observation, descent: _Descent, progress: Progress) -> int:
    shape = tuple(
        max(side, 2 * extent) for side, extent in zip(_TRIAL[descent.psf.ndim], descent.psf.shape, strict=True)
    )
    trial = seen.part(slice(None), *richest_part(seen.planes[0], shape))
    heights = trial.planes[0] / descent.unit
    hidden = np.random.default_rng(0).random(heights.shape) < _HIDDEN
    judges = hidden & np.isfinite(trial.bounds()[1][0])
    # Halfway between the likelihood, which heeds mostly the ground, and squared errors, which heed only the brightest.
    weights = (np.maximum(blur(heights, sigma=1.5), 0)[judges] + 1) ** -0.5
    errors = []
    for step, (_, foretold) in enumerate(islice(descent.steps(trial, hidden), _STAGES * _STAGE), 1):
        progress(step / (_STAGES * _STAGE))
        if step % _STAGE == 0:
            errors.append(float((weights * (foretold - heights)[judges] ** 2).sum()))
            if len(errors) - np.argmin(errors) > 4:
                break
    # Half a stage short, for the blur hides from the trial what the last steps add to the scene's error.
    return int(np.argmin(errors)) * _STAGE + _STAGE // 2
