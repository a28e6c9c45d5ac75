"""Deblurring: `g = h * f + noise`, solved for f."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_plane, channels_back, channels_last, companion, float_type
from ..errors import InputError
from ..filters.extension import Extension, parse_extension
from ..filters.kernels import KernelLike, Table, motion
from ..filters.missing import filled, keep_missing
from ..threads import limit_threads
from .channel import Settings, noise_range, restore_channel
from .frame import Frame, Progress
from .motion import find_motion
from .psf import Psf, parse_psf, psf_weights
from .specks import find_specks, patched

# Brightness and two colour differences. They are nearly independent, and white noise stays white.
_OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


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
    example = None if reference is None else companion(reference, pixels, channel_axis, "the reference")
    restorer = Restorer.of(
        psf, method, despeckle, k=k, noise=noise, reference=example, iterations=iterations, threshold=threshold
    )
    with limit_threads(jobs):
        result = restorer.apply(pixels, parse_extension(extension, also=["unknown"]), pixels)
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
    settings: Settings
    despeckle: bool
    reference: Array | None
    """In the image's units."""

    @staticmethod
    def of(
        psf: KernelLike, method: str, despeckle: bool, reference: Array | None = None, **numbers: float | None
    ) -> "Restorer":
        return Restorer(parse_psf(psf), Settings.of(method, reference is not None, **numbers), despeckle, reference)

    def like(self, restoration: Restoration) -> "Restorer":
        """For another channel of the same picture: with the blur that was found, and no specks or reference."""
        psf = Table(motion(*restoration.motion or (1,))) if self.psf == "auto" else self.psf
        return replace(self, psf=psf, despeckle=False, reference=None)

    def apply(
        self, image: Array, extension: Extension, stored: Array, progress: Progress = lambda _: None
    ) -> Restoration:
        """`stored` is the image as it was saved, which shows its specks and its rounding."""
        pixels = as_plane(image)
        channels = pixels.shape[2]
        if self.reference is not None and self.reference.shape[2] not in (1, channels):
            raise InputError(
                f"the reference has {self.reference.shape[2]} channels but the image has {channels}; give them the same"
            )
        known = np.isfinite(pixels) & ~find_specks(as_plane(stored)) if self.despeckle else np.isfinite(pixels)
        planes, masks = _planes(pixels, known)
        # Working in units of the range keeps every power within float32.
        largest = float(max(planes.max(), -planes.min())) or 1.0
        unit = max(float(planes.max()) - float(planes.min()), 1e4 * float(np.finfo(planes.dtype).eps) * largest)
        planes /= unit
        settings = self.settings.scaled(unit, stored.dtype)

        psf, found = self._find_psf(planes, settings, extension)
        frame = Frame(pixels.shape[:2], psf, extension, planes.dtype)
        holes_agree = all(mask is None for mask in masks) or (known == known[..., :1]).all()
        mixed = channels in (3, 4) and holes_agree and settings.fits_each_channel
        if mixed:
            _mix(planes, _OPPONENT)
        examples = [None] if self.reference is None else list(np.moveaxis(filled(self.reference) / unit, 2, 0))
        noises = [
            restore_channel(
                plane,
                mask,
                frame,
                settings,
                examples[channel % len(examples)],
                partial(_advance, progress, channel, channels),
            )
            for channel, (plane, mask) in enumerate(zip(planes, masks, strict=True))
        ]
        if mixed:
            _mix(planes, _OPPONENT.T)
        planes *= unit
        noise = unit * math.hypot(*noises) / math.sqrt(channels) if self.settings.noise is None else self.settings.noise
        return Restoration(keep_missing(np.moveaxis(planes, 0, 2), pixels).reshape(image.shape), noise, found)

    def _find_psf(
        self, planes: Array, settings: Settings, extension: Extension
    ) -> tuple[Array, tuple[float, float] | None]:
        if not isinstance(self.psf, str):
            return psf_weights(self.psf, planes.shape[1:], extension), None
        grey = planes[:3].mean(axis=0)
        found = find_motion(grey, noise_range(grey, None, settings.least_noise / 2))
        return motion(*found) if found else np.ones((1, 1)), found


def _planes(pixels: Array, known: Array) -> tuple[Array, list[Array | None]]:
    """Float channels with a first guess at what is unknown, and for each what is known, if not everything."""
    planes = np.moveaxis(pixels, 2, 0).astype(float_type(pixels.dtype), order="C")
    masks = [None if mask.all() else mask for mask in np.moveaxis(known, 2, 0)]
    for plane, mask in zip(planes, masks, strict=True):
        if mask is not None:
            plane[...] = patched(plane, mask)
    return planes, masks


def _advance(progress: Progress, done: int, channels: int, share: float) -> None:
    progress((done + share) / channels)


def _mix(planes: Array, matrix: Array) -> None:
    planes[:3] = np.einsum("ij,jyx->iyx", matrix.astype(planes.dtype), planes[:3])
