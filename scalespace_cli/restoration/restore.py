"""Deblurring: `g = h * f + noise`, solved for f."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..filters.extension import Extension, parse_extension
from ..filters.kernel_notation import Dense, KernelLike
from ..filters.missing import filled, keep_missing
from ..support.arrays import Array, as_plane, channels_back, channels_last, companion, float_type
from ..support.errors import InputError
from ..support.progress import Progress, portion
from ..support.threads import limit_threads
from .blind.estimate import BlurEstimate, estimate_blur
from .classic import restore_classically
from .noise import fine_noise
from .observation import Observation, StoredSamples
from .photograph import restore_photograph
from .photon_limited import is_dark_field, restore_photon_limited
from .psf import Psf, parse_psf, psf_weights, without_tails
from .settings import MAX_RATIO, Settings

_ESTIMATION_FRACTION = 0.4  # The fraction of the progress bar for estimating the blur.


def restore(
    image: ArrayLike,
    psf: KernelLike,
    method: str | None = None,
    extension: str = "unknown",
    channel_axis: int | None = None,
    *,
    k: float | None = None,
    noise: float | None = None,
    reference: ArrayLike | None = None,
    iterations: int | None = None,
    threshold: float | None = None,
    despeckle: bool = False,
    volume: bool = False,
    jobs: int | None = None,
) -> Array:
    """Undo the blur `psf`: a kernel as for `convolve`, "auto" to find it, or "none" to denoise.

    The default method, "robust", needs no tuning for photographs, stars or fluorescence. "wiener" is
    `conj(H) G / (|H|^2 + K)`, and is the default if `k` or a sharp `reference` is given. The others are "inverse",
    "richardson-lucy" and "tv". Under the extension "unknown", what lay outside the frame is solved for too.
    A `volume` has three axes, and so may its kernel. If "auto" finds no blur, the image comes back unchanged.

    >>> restore([[4.0, 6, 4, 2]], "1,4,1", method="inverse", extension="periodic").round(6).tolist()
    [[4.0, 7.0, 4.0, 1.0]]
    """
    pixels = channels_last(image, channel_axis)
    if not volume:
        as_plane(pixels)
    elif pixels.ndim != 4:
        raise InputError(f"a volume has three axes, but the image has {pixels.ndim - 1}; leave volume out")
    sharp = None if reference is None else companion(reference, pixels, channel_axis, "the reference")
    numbers = {"k": k, "noise": noise, "iterations": iterations, "threshold": threshold}
    restorer = Restorer.of(parse_psf(psf, volume=volume), method, despeckle=despeckle, reference=sharp, **numbers)
    with limit_threads(jobs):
        result = restorer.apply(pixels, parse_extension(extension, also=["unknown"]), StoredSamples(pixels))
    return channels_back(result.image, channel_axis)


@dataclass(frozen=True, eq=False)
class Restoration:
    image: Array
    noise: float
    psf: Array
    estimate: BlurEstimate | None
    """The result of blur estimation, if the PSF was "auto"."""
    untouched: bool = False


@dataclass(frozen=True, eq=False)
class Restorer:
    psf: Psf
    settings: Settings
    despeckle: bool
    reference: Array | None
    """In the image's units."""

    @staticmethod
    def of(
        psf: Psf,
        method: str | None = None,
        *,
        despeckle: bool = False,
        reference: Array | None = None,
        **numbers: float | None,
    ) -> "Restorer":
        settings = Settings.of(method, has_reference=reference is not None, **numbers)
        return Restorer(psf, settings, despeckle, reference)

    def like(self, restoration: Restoration) -> "Restorer":
        """A restorer for another channel of the same image: it reuses the estimated blur, without despeckling or
        reference.
        """
        psf = Dense(restoration.psf) if self.psf == "auto" else self.psf
        return replace(self, psf=psf, despeckle=False, reference=None)

    def apply(
        self, image: Array, extension: Extension, stored: StoredSamples, progress: Progress = lambda _: None
    ) -> Restoration:
        """`image` is a signal, a plane or a volume, with its channels last."""
        pixels = image[None] if image.ndim == 2 else image
        self._check(pixels)
        observation = Observation.of(pixels, stored, despeckle=self.despeckle)
        if (given := self.settings.noise) and given / MAX_RATIO > observation.unit:
            raise InputError(f"a noise of {given:g} is far beyond the image's values; give it in the image's units")
        if isinstance(self.psf, str):
            estimate = estimate_blur(observation, portion(progress, 0, _ESTIMATION_FRACTION))
            psf, progress = estimate.psf, portion(progress, _ESTIMATION_FRACTION, 1 - _ESTIMATION_FRACTION)
            if estimate.refusal and not self.despeckle:
                noise = observation.unit * fine_noise(observation.planes[0])
                return Restoration(image.astype(float_type(image.dtype)), noise, psf, estimate, untouched=True)
        else:
            estimate, psf = None, psf_weights(self.psf, pixels.shape[:-1], extension)

        if self.settings.method == "robust":  # Negligible tails would only widen the tiles' margins.
            psf = without_tails(psf, 1e-4)
        noises = self._solve(observation, psf, extension, progress)
        noise = observation.unit * math.hypot(*noises) / math.sqrt(len(noises))
        result = np.moveaxis(np.multiply(observation.planes, observation.unit, out=observation.planes), 0, -1)
        return Restoration(
            keep_missing(result, pixels).reshape(image.shape), noise if given is None else given, psf, estimate
        )

    def _check(self, pixels: Array) -> None:
        if isinstance(self.psf, str) and pixels.ndim > 3:
            raise InputError("the blur of a volume cannot be found from it; give a measured or computed 3-D kernel")
        if self.reference is None:
            return
        if self.reference.ndim != pixels.ndim:
            raise InputError("the reference of a volume must be a volume; give one, or leave it out")
        theirs, ours = self.reference.shape[-1], pixels.shape[-1]
        if theirs not in (1, ours):
            raise InputError(f"the reference has {theirs} channels but the image has {ours}; give them the same")

    def _solve(self, observation: Observation, psf: Array, extension: Extension, progress: Progress) -> list[float]:
        """Restore in place. Returns the noise level of each channel."""
        settings, count, noises = self.settings, len(observation.planes), []
        robust = settings.method == "robust"
        photon_limited = robust and (psf.ndim == 3 or (psf.size > 1 and is_dark_field(observation)))
        for channels in observation.groups(
            colours_together=not photon_limited if robust else self._can_mix_colours(observation)
        ):
            part = observation.part(channels)
            advance = portion(progress, channels.start / count, len(part.planes) / count)
            if robust:
                noises += (restore_photon_limited if photon_limited else restore_photograph)(
                    part, psf, extension, settings, advance
                )
            else:
                reference = self._reference_for(channels.start, observation.unit)
                noises += restore_classically(part, psf, extension, settings, reference, advance)
        return noises

    def _can_mix_colours(self, observation: Observation) -> bool:
        """Opponent colours help only filters fitted per channel, and need the same pixels missing in every channel."""
        fitted = self.settings.method in ("wiener", "tv") and self.settings.k is None and self.reference is None
        return fitted and (observation.known is None or bool((observation.known == observation.known[0]).all()))

    def _reference_for(self, channel: int, unit: float) -> Array | None:
        if self.reference is None:
            return None
        return filled(self.reference[..., channel % self.reference.shape[-1], None])[..., 0] / unit
