"""The textbook methods, which take one channel at a time: Wiener, inverse, total variation and Richardson-Lucy."""

import math

import numpy as np

from ..filters.blur import blur
from ..filters.extension import Extension
from ..support.arrays import Array
from ..support.progress import Progress, portion
from . import linear
from .model import Model
from .noise import fit_channels
from .observation import Observation
from .padded_grid import PaddedGrid
from .periodogram import taper
from .richardson_lucy import richardson_lucy
from .settings import Settings
from .total_variation import total_variation


def restore_classically(
    seen: Observation, psf: Array, extension: Extension, settings: Settings, reference: Array | None, progress: Progress
) -> list[float]:
    """One channel or three colours, in place. Returns the noise of each."""
    known = None if seen.known is None else seen.known[0]
    if known is not None and not known.any():
        return [0] * len(seen.planes)
    models = fit_channels(seen, psf, settings.noise, doubting=False)
    frame = PaddedGrid(seen.planes.shape[1:], psf, extension, seen.planes.dtype)
    _mix(seen.planes, seen.mixing)
    for channel, (plane, model) in enumerate(zip(seen.planes, models, strict=True)):
        advance = portion(progress, channel / len(models), 1 / len(models))
        if settings.method == "richardson-lucy":
            # It needs light, so data that are negative beyond their noise are lifted.
            offset = float(plane.min()) if plane.min() < -6 * model.noise or plane.mean() < 0 else 0
            values, observed = frame.place(plane - offset, known)
            result = richardson_lucy(frame, values, observed, model.noise, settings.iterations, advance)
        else:  # Leaving the mean out keeps the brightness, but the textbook's filters see it.
            textbook = (settings.k is not None or reference is not None) and frame.extension.name == "periodic"
            offset = 0 if textbook else float(plane.mean(dtype=np.float64))
            values, observed = frame.place(plane - offset, known)
            result = _from_completed(values, observed, frame, seen, settings, model, reference, advance)
        np.add(result[frame.window], offset, out=plane)
        del values, observed, result
    _mix(seen.planes, seen.mixing.T)
    return [model.noise for model in models]


def _mix(planes: Array, matrix: Array) -> None:
    if len(planes) > 1:
        planes[...] = np.einsum("ij,j...->i...", matrix, planes)


def _from_completed(
    values: Array,
    observed: Array,
    frame: PaddedGrid,
    seen: Observation,
    settings: Settings,
    model: Model,
    reference: Array | None,
    progress: Progress,
) -> Array:
    share = 0.2 if settings.method == "tv" else 1
    regulariser = model.regulariser(frame.shape, frame.real)
    linear.complete(frame, values, observed, regulariser, model.noise, portion(progress, 0, share))
    if settings.method == "inverse":
        usual = math.sqrt(_precision(seen.recording.samples.dtype))
        return linear.inverse(frame, values, usual if settings.threshold is None else settings.threshold)
    if reference is not None:
        noise = model.noise if settings.noise is None else settings.noise / seen.unit
        regulariser = (noise**2 / np.maximum(_power_of(reference, frame), 1e-30)).astype(frame.real)
    result = linear.wiener(frame, values, regulariser if settings.k is None else settings.k)
    if settings.method == "wiener":
        return result
    rest = portion(progress, share, 1 - share)
    return total_variation(frame, values, observed, result, model, settings.iterations or 40, rest)


def _precision(stored: np.dtype) -> float:
    return float(np.finfo(stored).eps) if stored.kind == "f" else 2.0 ** (-8 * min(stored.itemsize, 2))


def _power_of(reference: Array, frame: PaddedGrid) -> Array:
    """The reference's spectrum on the frame: exactly if both are one period, else tapered and smoothed."""
    if reference.shape == frame.shape and frame.extension.name == "periodic":
        return np.asarray(np.abs(frame.forward(reference)) ** 2 / reference.size)
    part = reference[tuple(map(slice, frame.shape))]
    window = taper(part.shape) ** 0.5
    power = np.abs(np.fft.fftn((part - part.mean()) * window, frame.shape, range(part.ndim))) ** 2 / (window**2).sum()
    return blur(power, sigma=2, extension="periodic")[..., : frame.shape[-1] // 2 + 1]
