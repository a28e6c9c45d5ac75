"""Deblurring: `g = h * f + noise`, solved for f."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..filters.extension import Extension, parse_extension
from ..filters.kernel_notation import KernelLike, Table
from ..filters.missing import filled, keep_missing
from ..support.arrays import Array, as_plane, channels_back, channels_last, companion, float_type
from ..support.errors import InputError
from ..support.progress import Progress, portion
from ..support.threads import limit_threads
from .blind.finding import Finding, find_blur
from .classic import restore_classically
from .noise import visible_noise
from .observation import Observation, Recording
from .photograph import restore_photograph
from .photons import is_light_on_dark, restore_photons
from .psf import Psf, parse_psf, psf_weights, without_tails
from .settings import Settings

_FINDING_SHARE = 0.4  # Of the work, when the blur is not given.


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
    example = None if reference is None else companion(reference, pixels, channel_axis, "the reference")
    numbers = {"k": k, "noise": noise, "iterations": iterations, "threshold": threshold}
    restorer = Restorer.of(parse_psf(psf, volume=volume), method, despeckle=despeckle, reference=example, **numbers)
    with limit_threads(jobs):
        result = restorer.apply(pixels, parse_extension(extension, also=["unknown"]), Recording(pixels))
    return channels_back(result.image, channel_axis)


@dataclass(frozen=True, eq=False)
class Restoration:
    image: Array
    noise: float
    psf: Array
    finding: Finding | None
    """What "auto" made of the picture."""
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
        """For another channel of the same picture: with the blur that was found, and no specks or reference."""
        psf = Table(restoration.psf) if self.psf == "auto" else self.psf
        return replace(self, psf=psf, despeckle=False, reference=None)

    def apply(
        self, image: Array, extension: Extension, recording: Recording, progress: Progress = lambda _: None
    ) -> Restoration:
        """`image` is a signal, a plane or a volume, with its channels last."""
        pixels = image[None] if image.ndim == 2 else image
        self._check(pixels)
        seen = Observation.of(pixels, recording, despeckle=self.despeckle)
        if isinstance(self.psf, str):
            finding = find_blur(seen, portion(progress, 0, _FINDING_SHARE))
            psf, progress = finding.psf, portion(progress, _FINDING_SHARE, 1 - _FINDING_SHARE)
            if finding.refusal and not self.despeckle:
                noise = seen.unit * visible_noise(seen.planes[0])
                return Restoration(image.astype(float_type(image.dtype)), noise, psf, finding, untouched=True)
        else:
            finding, psf = None, psf_weights(self.psf, pixels.shape[:-1], extension)

        if self.settings.method == "robust":  # Tails that cannot show would only widen its tiles.
            psf = without_tails(psf, 1e-4)
        noises = self._solve(seen, psf, extension, progress)
        noise = seen.unit * math.hypot(*noises) / math.sqrt(len(noises))
        result = np.moveaxis(np.multiply(seen.planes, seen.unit, out=seen.planes), 0, -1)
        given = self.settings.noise
        return Restoration(
            keep_missing(result, pixels).reshape(image.shape), noise if given is None else given, psf, finding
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

    def _solve(self, seen: Observation, psf: Array, extension: Extension, progress: Progress) -> list[float]:
        """In place. Returns the noise of each channel."""
        settings, count, noises = self.settings, len(seen.planes), []
        robust = settings.method == "robust"
        photons = robust and (psf.ndim == 3 or (psf.size > 1 and is_light_on_dark(seen)))
        for channels in seen.groups(colours_together=not photons if robust else self._can_mix_colours(seen)):
            part = seen.part(channels)
            advance = portion(progress, channels.start / count, len(part.planes) / count)
            if robust:
                noises += (restore_photons if photons else restore_photograph)(part, psf, extension, settings, advance)
            else:
                reference = self._reference_for(channels.start, seen.unit)
                noises += restore_classically(part, psf, extension, settings, reference, advance)
        return noises

    def _can_mix_colours(self, seen: Observation) -> bool:
        """Only a filter that is fitted to each channel gains by it, and a hole must be in every colour."""
        fitted = self.settings.method in ("wiener", "tv") and self.settings.k is None and self.reference is None
        return fitted and (seen.known is None or bool((seen.known == seen.known[0]).all()))

    def _reference_for(self, channel: int, unit: float) -> Array | None:
        if self.reference is None:
            return None
        return filled(self.reference[..., channel % self.reference.shape[-1], None])[..., 0] / unit
