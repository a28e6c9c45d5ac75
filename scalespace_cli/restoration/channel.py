"""The restoration of one channel, by each of the methods."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..filters.blur import blur
from ..words import choose, parse_whole, parse_within, refuse_unused
from . import linear, model
from .frame import Frame, Progress
from .richardson_lucy import richardson_lucy
from .total_variation import total_variation

METHODS = {
    "wiener": ("k", "noise", "reference"),
    "inverse": ("threshold",),
    "richardson-lucy": ("noise", "iterations"),
    "tv": ("noise", "iterations"),
}
"""With the options that each uses."""


@dataclass(frozen=True)
class Settings:
    method: str
    has_reference: bool
    iterations: int | None = None
    k: float | None = None
    noise: float | None = None
    threshold: float | None = None
    least_noise: float = 0

    @staticmethod
    def of(method: str, has_reference: bool, iterations: float | None = None, **numbers: float | None) -> "Settings":
        method = choose(method, METHODS, "method")
        checked = {name: parse_within(value, name) for name, value in numbers.items() if value is not None}
        given = [*checked, *["reference"] * has_reference, *["iterations"] * (iterations is not None)]
        refuse_unused(method, given, METHODS)
        if "k" in given and len(given) > 1:
            raise InputError("a constant k leaves no use for noise or a reference; give one or the other")
        return Settings(
            method, has_reference, None if iterations is None else parse_whole(iterations, "iterations", 1), **checked
        )

    @property
    def fits_each_channel(self) -> bool:
        """Whether the strength of the filter comes from the channel's own spectrum."""
        return self.method in ("wiener", "tv") and self.k is None and not self.has_reference

    def scaled(self, unit: float, stored: np.dtype) -> "Settings":
        """For values in multiples of `unit`, their range, that were rounded to the type `stored`."""
        precision = float(np.finfo(stored).eps) if stored.kind == "f" else 2.0 ** (-8 * min(stored.itemsize, 2))
        return replace(
            self,
            noise=self.noise and self.noise / unit,
            threshold=math.sqrt(precision) if self.threshold is None else self.threshold,
            least_noise=max(math.sqrt(1 / 12) / unit if stored.kind != "f" else 0, 1e-4),
        )


def noise_range(plane: Array, known: Array | None, least: float) -> tuple[float, float]:
    # Patched pixels are smooth, and hide their share of the noise.
    share = 1 if known is None else max(float(known.mean()), 0.25)
    return least, max(1.1 * model.visible_noise(plane) / math.sqrt(share), least)


def restore_channel(
    plane: Array, known: Array | None, frame: Frame, settings: Settings, reference: Array | None, progress: Progress
) -> float:
    """In place. Returns the noise."""
    if known is not None and not known.any():
        return 0
    lowest, highest = noise_range(plane, known, settings.least_noise)
    if settings.noise is not None:
        lowest = highest = max(settings.noise, 1e-6)
    elif frame.psf.size == 1:  # Without a blur, the spectrum cannot tell noise from texture.
        lowest = highest = max(highest / 1.1, lowest)
    scene = model.fit(*model.periodogram(plane, max(256, 4 * max(frame.psf.shape))), frame.psf, (lowest, highest))

    if settings.method == "richardson-lucy":  # It needs light, so data that are negative beyond their noise are lifted.
        offset = float(plane.min()) if plane.min() < -6 * scene.noise or plane.mean() < 0 else 0
        result = richardson_lucy(frame, *frame.place(plane - offset, known), scene.noise, settings.iterations, progress)
    else:  # Leaving the mean out keeps the brightness, but the textbook's filters see it.
        textbook = (settings.k is not None or reference is not None) and frame.extension.name == "periodic"
        offset = 0 if textbook else float(plane.mean(dtype=np.float64))
        result = _from_completed(*frame.place(plane - offset, known), frame, settings, scene, reference, progress)
    np.add(result[frame.window], offset, out=plane)
    return scene.noise


def _from_completed(
    values: Array,
    observed: Array,
    frame: Frame,
    settings: Settings,
    scene: model.Model,
    reference: Array | None,
    progress: Progress,
) -> Array:
    share = 0.2 if settings.method == "tv" else 1
    regulariser = scene.regulariser(frame.shape, frame.real)
    linear.complete(frame, values, observed, regulariser, scene.noise, lambda done: progress(share * done))
    if settings.method == "inverse":
        return linear.inverse(frame, values, settings.threshold or 0)
    if reference is not None:
        noise = scene.noise if settings.noise is None else settings.noise
        regulariser = (noise**2 / np.maximum(_power_of(reference, frame), 1e-30)).astype(frame.real)
    result = linear.wiener(frame, values, regulariser if settings.k is None else settings.k)
    if settings.method == "wiener":
        return result
    return total_variation(
        frame,
        values,
        observed,
        result,
        scene,
        settings.iterations or 40,
        lambda done: progress(share + (1 - share) * done),
    )


def _power_of(reference: Array, frame: Frame) -> Array:
    """The reference's spectrum on the frame: exactly if both are one period, else tapered and smoothed."""
    if reference.shape == frame.shape and frame.extension.name == "periodic":
        return np.asarray(np.abs(frame.forward(reference)) ** 2 / reference.size)
    part = reference[: frame.shape[0], : frame.shape[1]]
    taper = np.outer(*(np.hanning(length + 2)[1:-1] ** 0.5 for length in part.shape))
    power = np.abs(np.fft.fft2((part - part.mean()) * taper, frame.shape)) ** 2 / (taper**2).sum()
    return blur(power, sigma=2, extension="periodic")[:, : frame.shape[1] // 2 + 1]
