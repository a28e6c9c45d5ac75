"""Deblurring: `g = h * f + noise`, solved for f."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_plane, channels_back, channels_last, float_type, scale_between
from ..errors import InputError
from ..filters.blur import blur
from ..filters.extension import Extension, parse_extension
from ..filters.kernels import KernelLike, Table, motion
from ..filters.missing import filled, keep_missing
from ..threads import limit_threads
from ..words import choose, parse_whole, parse_within
from . import linear, model, specks
from .frame import Frame, Progress
from .motion import find_motion
from .psf import Psf, parse_psf, psf_weights
from .richardson_lucy import richardson_lucy
from .total_variation import total_variation

METHODS = {
    "wiener": ("k", "noise", "reference"),
    "inverse": ("threshold",),
    "richardson-lucy": ("noise", "iterations"),
    "tv": ("noise", "iterations"),
}
"""With the options that each uses."""

# Brightness and two colour differences. They are nearly independent, and white noise stays white.
_OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
_TV_ITERATIONS = 40


def restore(
    image: ArrayLike,
    psf: KernelLike,
    method: str = "wiener",
    extension: str = "unknown",
    channel_axis: int | None = None,
    *,
    k: float | None = None,
    noise: float | None = None,
    reference: ArrayLike | None = None,
    iterations: int | None = None,
    threshold: float | None = None,
    despeckle: bool = False,
    jobs: int | None = None,
) -> Array:
    """Undo the blur `psf`: a kernel as for `convolve`, "auto" to find a straight motion, or "none" to denoise.

    "wiener" is `conj(H) G / (|H|^2 + K)`. Unless `k` or a sharp `reference` is given, the noise and a K that
    rises with frequency are estimated from the image. The other methods are "inverse", "richardson-lucy"
    and "tv". Under the extension "unknown", what lay outside the frame is solved for too.

    >>> restore([[4.0, 6, 4, 2]], "1,4,1", method="inverse", extension="periodic").round(6).tolist()
    [[4.0, 7.0, 4.0, 1.0]]
    """
    pixels = channels_last(image, channel_axis)
    example = None
    if reference is not None:
        example = as_plane(channels_last(reference, channel_axis if np.ndim(reference) > 2 else None, "the reference"))
        example = example * scale_between(example.dtype, pixels.dtype)
    restorer = Restorer.of(
        psf,
        method,
        despeckle,
        k=k,
        noise=noise,
        reference=example,
        iterations=iterations,
        threshold=threshold,
    )
    with limit_threads(jobs):
        result = restorer.apply(pixels, parse_extension(extension, also=["unknown"]), pixels.dtype)
    return channels_back(result.image, channel_axis)


@dataclass(frozen=True, eq=False)
class Restoration:
    image: Array
    noise: float
    motion: tuple[float, float] | None
    """The length and angle that "auto" found."""


@dataclass(frozen=True, eq=False)
class Restorer:
    psf: Psf
    method: str
    despeckle: bool
    k: float | None
    noise: float | None
    reference: Array | None
    """In the image's units."""
    iterations: int | None
    threshold: float | None

    @staticmethod
    def of(
        psf: KernelLike, method: str, despeckle: bool, reference: Array | None = None, **numbers: float | None
    ) -> "Restorer":
        method = choose(method, METHODS, "method")
        given = [name for name, value in {**numbers, "reference": reference}.items() if value is not None]
        for name in given:
            if name not in METHODS[method]:
                users = " or ".join(other for other, options in METHODS.items() if name in options)
                raise InputError(f"the method {method} does not use {name}; leave it out, or choose {users}")
        if "k" in given and len(given) > 1:
            raise InputError("a constant k leaves no use for noise or a reference; give one or the other")
        k, noise, threshold = (
            None if (value := numbers.get(name)) is None else parse_within(value, name)
            for name in ("k", "noise", "threshold")
        )
        iterations = None if (count := numbers.get("iterations")) is None else parse_whole(count, "iterations", 1)
        return Restorer(parse_psf(psf), method, despeckle, k, noise, reference, iterations, threshold)

    def apply(
        self, image: Array, extension: Extension, stored: np.dtype, progress: Progress = lambda _: None
    ) -> Restoration:
        """`stored` is the type that the image was saved as, whose rounding is the least noise that it can have."""
        pixels, real = as_plane(image), float_type(image.dtype)
        channels = pixels.shape[2]
        if self.reference is not None and self.reference.shape[2] not in (1, channels):
            raise InputError(
                f"the reference has {self.reference.shape[2]} channels but the image has {channels}; give them the same"
            )
        known = np.isfinite(pixels) & ~specks.specks(pixels) if self.despeckle else np.isfinite(pixels)
        planes = np.moveaxis(pixels, 2, 0).astype(real, order="C")
        masks = [None if mask.all() else mask for mask in np.moveaxis(known, 2, 0)]
        for plane, mask in zip(planes, masks, strict=True):
            if mask is not None:
                plane[...] = specks.patched(plane, mask)
        # Working in units of the largest value keeps every power within float32.
        unit = float(max(planes.max(), -planes.min())) or 1.0
        planes /= unit
        levels = np.array(extension.settle(pixels).level) / unit
        least_noise = max(math.sqrt(1 / 12) / unit if stored.kind != "f" else 0, 1e-4 * float(np.ptp(planes)), 1e-6)

        psf, found = self._find_psf(planes, least_noise, extension)
        frame = Frame(pixels.shape[:2], psf, extension, real)
        alike = bool((known == known[..., :1]).all()) if any(mask is not None for mask in masks) else True
        mixed = (
            channels in (3, 4)
            and alike
            and self.method in ("wiener", "tv")
            and self.k is None
            and self.reference is None
        )
        if mixed:
            _mix(planes, levels, _OPPONENT)
        noises = []
        for channel, (plane, mask) in enumerate(zip(planes, masks, strict=True)):
            job = _Plane(self, frame, channel, unit, stored, partial(_advance, progress, channel, channels))
            noises.append(job.restore(plane, mask, float(levels[channel]), least_noise))
        if mixed:
            _mix(planes, levels, _OPPONENT.T)
        planes *= unit
        result = keep_missing(np.moveaxis(planes, 0, 2), pixels).reshape(image.shape)
        return Restoration(
            result,
            unit * math.hypot(*noises) / math.sqrt(channels) if self.noise is None else self.noise,
            found,
        )

    def like(self, restoration: Restoration) -> "Restorer":
        """For another channel of the same picture: with the blur that was found, and no specks or reference."""
        psf = Table(motion(*restoration.motion or (1,))) if self.psf == "auto" else self.psf
        return replace(self, psf=psf, despeckle=False, reference=None)

    def _find_psf(
        self, planes: Array, least_noise: float, extension: Extension
    ) -> tuple[Array, tuple[float, float] | None]:
        if not isinstance(self.psf, str):
            return psf_weights(self.psf, planes.shape[1:], extension), None
        grey = planes[:3].mean(axis=0)
        found = find_motion(grey, _noise_range(grey, None, least_noise / 2))
        return motion(*found) if found else np.ones((1, 1)), found


def _advance(progress: Progress, done: int, channels: int, share: float) -> None:
    progress((done + share) / channels)


def _mix(planes: Array, levels: Array, matrix: Array) -> None:
    planes[:3] = np.einsum("ij,jyx->iyx", matrix.astype(planes.dtype), planes[:3])
    levels[:3] = matrix @ levels[:3]


def _noise_range(plane: Array, known: Array | None, least: float) -> tuple[float, float]:
    # Patched pixels are smooth, and hide their share of the noise.
    share = 1 if known is None else max(float(known.mean()), 0.25)
    return least, max(1.1 * model.visible_noise(plane) / math.sqrt(share), least)


@dataclass(frozen=True)
class _Plane:
    """The restoration of one channel, whose values are in multiples of `unit`."""

    options: Restorer
    frame: Frame
    channel: int
    unit: float
    stored: np.dtype
    progress: Progress

    def restore(self, plane: Array, known: Array | None, level: float, least_noise: float) -> float:
        """In place. Returns the noise."""
        if known is not None and not known.any():
            return 0
        options, frame = self.options, self.frame
        noise_range = _noise_range(plane, known, least_noise)
        if options.noise is not None:
            noise_range = (max(options.noise / self.unit, 1e-5),) * 2
        elif frame.psf.size == 1:  # Without a blur, the spectrum cannot tell noise from texture.
            noise_range = (max(noise_range[1] / 1.1, least_noise),) * 2
        scene = model.fit(*model.periodogram(plane, max(256, 4 * max(frame.psf.shape))), frame.psf, noise_range)

        # Only the textbook's filters under `periodic`, and Richardson-Lucy, see the mean.
        textbook = (options.k is not None or options.reference is not None) and frame.extension.name == "periodic"
        mean = 0 if textbook or options.method == "richardson-lucy" else float(plane.mean(dtype=np.float64))
        values, observed = frame.place(plane - mean, known, level - mean)
        if options.method == "richardson-lucy":
            result = richardson_lucy(frame, values, observed, scene.noise, options.iterations, self.progress)
        else:
            result = self._from_completed(values, observed, scene)
        np.add(result[frame.window], mean, out=plane)
        return scene.noise

    def _from_completed(self, values: Array, observed: Array, scene: model.Model) -> Array:
        options, frame = self.options, self.frame
        share = 0.2 if options.method == "tv" else 1
        regulariser = scene.regulariser(frame.shape, frame.real)
        linear.complete(frame, values, observed, regulariser, scene.noise, lambda done: self.progress(share * done))
        if options.method == "inverse":
            precision = (
                np.finfo(self.stored).eps if self.stored.kind == "f" else 2.0 ** (-8 * min(self.stored.itemsize, 2))
            )
            return linear.inverse(
                frame, values, math.sqrt(precision) if options.threshold is None else options.threshold
            )
        if options.k is not None:
            return linear.wiener(frame, values, options.k)
        if options.reference is not None:
            example = filled(options.reference)[..., self.channel % options.reference.shape[2]] / self.unit
            noise = scene.noise if options.noise is None else options.noise / self.unit
            return linear.wiener(
                frame, values, (noise**2 / np.maximum(_power_of(example, frame), 1e-30)).astype(frame.real)
            )
        start = linear.wiener(frame, values, regulariser)
        if options.method == "wiener":
            return start
        return total_variation(
            frame, values, observed, start, scene.noise, max(scene.gradient, scene.noise / 10),
            options.iterations or _TV_ITERATIONS, lambda done: self.progress(share + (1 - share) * done),
        )  # fmt: skip


def _power_of(reference: Array, frame: Frame) -> Array:
    """The reference's spectrum on the frame: exactly if both are one period, else tapered and smoothed."""
    if reference.shape == frame.shape and frame.extension.name == "periodic":
        return np.asarray(np.abs(frame.forward(reference)) ** 2 / reference.size)
    part = reference[: frame.shape[0], : frame.shape[1]]
    taper = np.outer(*(np.hanning(length + 2)[1:-1] ** 0.5 for length in part.shape))
    power = np.abs(np.fft.fft2((part - part.mean()) * taper, frame.shape)) ** 2 / (taper**2).sum()
    return blur(power, sigma=2, extension="periodic")[:, : frame.shape[1] // 2 + 1]
