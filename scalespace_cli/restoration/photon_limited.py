"""The robust restoration of photon-limited images: stars, fluorescence and volumes, on a dark background.

It is Poisson maximum likelihood, bounded below by the background: the latent image is `background + u^2`, which keeps
point sources from ringing. Gradient descent in u is close to Richardson-Lucy. Here it has momentum, and a penalty on
the curvature of u that is lowered in stages. Points are best at the last stage and smooth objects at an early one, so
the stopping point is chosen by cross-validation, on a fifth of the pixels of a crop.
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
from .noise import fine_noise
from .observation import Observation
from .padded_grid import UNKNOWN, PaddedGrid, gradient_power, pad_smoothly
from .settings import Settings
from .tiles import densest_window, restore_in_tiles

_STEPS_PER_STAGE = 20
_STAGES = 14
_FIRST_WEIGHT, _WEIGHT_DECAY = 0.2, 2.2
_HELD_OUT = 0.2
_VALIDATION_SHAPE = {2: (256, 256), 3: (32, 80, 80)}  # By the number of axes.
_DOUBLING_HEIGHT = 4  # The variance is assumed to double at this many noise levels above the background.
_REAL = np.dtype(np.float32)


def is_dark_field(observation: Observation) -> bool:
    """Whether most of the image is dark background, and little of it is bright or clipped."""
    high_bit_depth = observation.stored.samples.itemsize > 1
    max_clipped = 3e-2 if high_bit_depth else 1e-3  # In 8 bits, more clipping suggests a night photograph.
    if observation.is_jpeg or min(observation.planes.shape[1:]) < 16 or observation.highlights.mean() > max_clipped:
        return False
    grey = observation.planes.mean(axis=0)
    smooth = blur(grey, sigma=1.5)[::2, ::2]
    heights = smooth - _background(smooth)
    darkest, bright, brighter, peak = np.quantile(heights, [0.02, 0.92, 0.97, 0.9995]) - np.median(heights)
    # A background with structure is more likely a photograph at dusk, so demand more contrast.
    contrast = 8 if -darkest < 2 * fine_noise(grey) else 40
    if peak <= -contrast * darkest or bright > 0.45 * peak:
        return False
    # Instruments may add an offset to the background. Then require point sources, to exclude an object on a pale wall.
    return bool(np.median(smooth) < 0.5 * peak or (high_bit_depth and brighter < 0.35 * peak))


def _background(smooth: Array) -> Array:
    """A quadratic along each axis, fitted to the darker pixels. It follows sky glow or vignetting from just below."""
    subsample = tuple(slice(None, None, max(length // 48, 1)) for length in smooth.shape)
    axes = np.ix_(*(np.linspace(-1, 1, length, dtype=smooth.dtype) for length in smooth.shape))
    terms = [np.ones((), smooth.dtype), *(axis**power for axis in axes for power in (1, 2))]
    design = np.stack([np.broadcast_to(term, smooth.shape)[subsample].ravel() for term in terms], axis=1)
    samples = smooth[subsample].ravel()
    heights = samples
    for _ in range(4):
        dark = heights <= np.quantile(heights, 0.6)
        weights = np.linalg.lstsq(design[dark], samples[dark], rcond=None)[0]
        heights = samples - design @ weights
    weights[0] += np.quantile(heights, 0.01)
    return np.asarray(sum(weight * term for weight, term in zip(weights, terms, strict=True)))


def restore_photon_limited(
    observation: Observation, psf: Array, extension: Extension, settings: Settings, progress: Progress
) -> list[float]:
    """Restore one channel in place. Returns the noise level of the background."""
    plane = observation.planes[0]
    noise = fine_noise(plane) if settings.noise is None else settings.noise / observation.unit
    background, known = _background(blur(plane, sigma=4)), np.isfinite(observation.bounds()[1])
    plane -= background
    # Clipped pixels are treated as unknown: the wings of a saturated star determine its brightness.
    heights = replace(observation, known=known, white=math.inf)
    descent = _Descent(psf, max(_DOUBLING_HEIGHT * noise, 1e-4))
    steps = settings.iterations or _cross_validated_steps(heights, descent, portion(progress, 0, 0.2))

    def solve(tile: Observation, advance: Progress) -> Array:
        path = descent.steps(tile)
        for step in range(steps):
            root, _ = next(path)
            advance(step / steps)
        return np.asarray(descent.unit * root[None] ** 2)

    restore_in_tiles(heights, psf, extension, solve, portion(progress, 0.2, 0.8))
    plane += background
    return [noise]


@dataclass(frozen=True, eq=False)
class _Descent:
    psf: Array
    unit: float
    """The unit in which a sample's variance is proportional to 1 plus its height above the background."""

    def steps(self, observation: Observation, held_out: Array | None = None) -> Iterator[tuple[Array, Array]]:
        """Yield u and the predicted image after each step, endlessly. The background must already be subtracted."""
        grid = PaddedGrid(observation.planes.shape[1:], self.psf, UNKNOWN, _REAL, gap=8)
        known = np.isfinite(observation.bounds()[1][0])
        data_weight = grid.padded(known if held_out is None else (known & ~held_out) / (1 - _HELD_OUT), 0)
        adjoint, curvature = grid.response.conj(), gradient_power(grid.shape, _REAL) ** 2
        heights = pad_smoothly((observation.planes[0] / self.unit).astype(_REAL), grid.shape)
        root = previous = np.sqrt(np.maximum(grid.filter(heights, adjoint), 0.03))
        step = 0
        while True:
            if step % _STEPS_PER_STAGE == 0:
                smoothing = 1 / (
                    1 + _FIRST_WEIGHT / 2 * _WEIGHT_DECAY ** -min(step // _STEPS_PER_STAGE, 50) * curvature
                )
            extrapolated = root + min(step / (step + 3), 0.95) * (root - previous)
            blurred = np.maximum(grid.filter(extrapolated * extrapolated, grid.response), 0)
            gradient = grid.filter(data_weight * (heights - blurred) / (blurred + 1), adjoint)
            extrapolated *= 1 + np.clip(gradient, -1, 1) / 2
            # The update is multiplicative, so u could never recover from zero.
            previous, root = root, np.maximum(grid.filter(extrapolated, smoothing), 1e-3)
            yield root[grid.window], blurred[grid.window]
            step += 1


def _cross_validated_steps(observation: Observation, descent: _Descent, progress: Progress) -> int:
    shape = tuple(
        max(side, 2 * extent)
        for side, extent in zip(_VALIDATION_SHAPE[descent.psf.ndim], descent.psf.shape, strict=True)
    )
    crop = observation.part(slice(None), *densest_window(observation.planes[0], shape))
    heights = crop.planes[0] / descent.unit
    held_out = np.random.default_rng(0).random(heights.shape) < _HELD_OUT
    validation = held_out & np.isfinite(crop.bounds()[1][0])
    # A compromise between the likelihood, which the background dominates, and squared error, which the peaks dominate.
    weights = (np.maximum(blur(heights, sigma=1.5), 0)[validation] + 1) ** -0.5
    errors = []
    for step, (_, predicted) in enumerate(islice(descent.steps(crop, held_out), _STAGES * _STEPS_PER_STAGE), 1):
        progress(step / (_STAGES * _STEPS_PER_STAGE))
        if step % _STEPS_PER_STAGE == 0:
            errors.append(float((weights * (predicted - heights)[validation] ** 2).sum()))
            if len(errors) - np.argmin(errors) > 4:
                break
    # Stop half a stage early: validation sees only blurred predictions, which hide the error that late steps add.
    return int(np.argmin(errors)) * _STEPS_PER_STAGE + _STEPS_PER_STAGE // 2
