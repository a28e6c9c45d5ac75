"""The textbook methods, which take one channel at a time: Wiener, inverse, total variation and Richardson-Lucy."""

import math

import numpy as np

from ..filters.blur import blur
from ..filters.extension import Extension
from ..support.arrays import Array
from ..support.progress import Progress, portion
from . import linear_filters
from .noise import fit_channels
from .observation import Observation
from .padded_grid import PaddedGrid
from .periodogram import taper
from .richardson_lucy import richardson_lucy
from .settings import Settings
from .spectral_model import SpectralModel
from .total_variation import total_variation


def restore_classically(
    observation: Observation,
    psf: Array,
    extension: Extension,
    settings: Settings,
    reference: Array | None,
    progress: Progress,
) -> list[float]:
    """Restore one channel or three colours in place. Returns the noise level of each."""
    known = None if observation.known is None else observation.known[0]
    if known is not None and not known.any():
        return [0] * len(observation.planes)
    models = fit_channels(observation, psf, settings.noise, fit_psf_error=False)
    grid = PaddedGrid(observation.planes.shape[1:], psf, extension, observation.planes.dtype)
    _mix(observation.planes, observation.mixing)
    for channel, (plane, model) in enumerate(zip(observation.planes, models, strict=True)):
        advance = portion(progress, channel / len(models), 1 / len(models))
        if settings.method == "richardson-lucy":
            # It needs non-negative data, so add an offset if noise cannot explain the negative values.
            offset = float(plane.min()) if plane.min() < -6 * model.noise or plane.mean() < 0 else 0
            values, observed = grid.place(plane - offset, known)
            result = richardson_lucy(grid, values, observed, model.noise, settings.iterations, advance)
        else:  # Subtracting the mean preserves brightness, but the textbook filters include it.
            textbook = (settings.k is not None or reference is not None) and grid.extension.name == "periodic"
            offset = 0 if textbook else float(plane.mean(dtype=np.float64))
            values, observed = grid.place(plane - offset, known)
            result = _inverse_wiener_or_tv(values, observed, grid, observation, settings, model, reference, advance)
        np.add(result[grid.window], offset, out=plane)
        del values, observed, result
    _mix(observation.planes, observation.mixing.T)
    return [model.noise for model in models]


def _mix(planes: Array, matrix: Array) -> None:
    if len(planes) > 1:
        planes[...] = np.einsum("ij,j...->i...", matrix, planes)


def _inverse_wiener_or_tv(
    values: Array,
    observed: Array,
    grid: PaddedGrid,
    observation: Observation,
    settings: Settings,
    model: SpectralModel,
    reference: Array | None,
    progress: Progress,
) -> Array:
    fraction = 0.2 if settings.method == "tv" else 1
    regulariser = model.regulariser(grid.shape, grid.real)
    linear_filters.estimate_unobserved(grid, values, observed, regulariser, model.noise, portion(progress, 0, fraction))
    if settings.method == "inverse":
        default = math.sqrt(_quantisation_step(observation.stored.samples.dtype))
        return linear_filters.inverse(grid, values, default if settings.threshold is None else settings.threshold)
    if reference is not None:
        noise = model.noise if settings.noise is None else settings.noise / observation.unit
        regulariser = (noise**2 / np.maximum(_power_of(reference, grid), 1e-30)).astype(grid.real)
    result = linear_filters.wiener(grid, values, regulariser if settings.k is None else settings.k)
    if settings.method == "wiener":
        return result
    rest = portion(progress, fraction, 1 - fraction)
    return total_variation(grid, values, observed, result, model, settings.iterations or 40, rest)


def _quantisation_step(stored: np.dtype) -> float:
    return float(np.finfo(stored).eps) if stored.kind == "f" else 2.0 ** (-8 * min(stored.itemsize, 2))


def _power_of(reference: Array, grid: PaddedGrid) -> Array:
    """The reference's power spectrum on the grid: exact if both are one period, otherwise tapered and smoothed."""
    if reference.shape == grid.shape and grid.extension.name == "periodic":
        return np.asarray(np.abs(grid.forward(reference)) ** 2 / reference.size)
    part = reference[tuple(map(slice, grid.shape))]
    window = taper(part.shape) ** 0.5
    power = np.abs(np.fft.fftn((part - part.mean()) * window, grid.shape, range(part.ndim))) ** 2 / (window**2).sum()
    return blur(power, sigma=2, extension="periodic")[..., : grid.shape[-1] // 2 + 1]
