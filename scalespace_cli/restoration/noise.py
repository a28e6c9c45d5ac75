"""Noise estimation.

JPEG and demosaicing remove the highest frequencies of the noise and leave the rest, which is what a restoration
amplifies. So the level is estimated from the middle frequencies, and the highest only give a lower bound.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..filters.blur import blur
from ..support.arrays import Array
from .observation import Observation
from .periodogram import Periodogram
from .spectral_model import NoisePrior, SpectralModel, fit

_MIDDLE_BAND = (0.025, 0.21)  # In cycles per pixel.
_WHITE = 1.25  # Noise counts as white unless it is this many times stronger in that band.
_UNEVEN = 1.6  # Noise counts as uniform unless shadows and highlights differ by this factor.
_QUARTILE = 0.87  # The lower quartile of `_block_noise` for white noise of standard deviation 1.


def fit_channels(
    observation: Observation, psf: Array, noise: float | None, *, fit_psf_error: bool
) -> list[SpectralModel]:
    """A spectral model of each decorrelated channel. `noise`, if given, is in the image's units."""
    weight = unclipped_weight(observation.clipped)
    # Inpainted pixels are smooth, and so lower the measured noise.
    known_fraction = 1 if observation.known is None else max(float(observation.known.mean()), 0.25)
    side = max(256 if psf.ndim == 2 else 64, 4 * max(psf.shape))
    models = []
    for channel in range(len(observation.planes)):
        plane, floor = observation.mixed(channel), observation.quantisation_noise(channel)
        spectrum, fine_level = (
            periodogram_without_clipping(plane, side, weight),
            fine_noise(plane) / math.sqrt(known_fraction),
        )
        with_psf_error = fit_psf_error and channel == 0  # Luma shows the kernel best.
        if noise is not None:
            given = NoisePrior.exactly(max(noise / observation.unit, 1e-6))
            coarse = given.mode > _WHITE * fine_level
            model = (
                fit(spectrum, psf, given, _MIDDLE_BAND, fit_psf_error=with_psf_error)
                if coarse
                else fit(spectrum, psf, given)
            )
        elif psf.size == 1:  # Without a blur, the spectrum cannot tell noise from texture.
            model = fit(spectrum, psf, NoisePrior.exactly(max(fine_level, floor)))
        else:
            model = _fit_fine(spectrum, psf, floor, max(1.1 * fine_level, floor))
            if known_fraction > 0.99:  # Inpainted pixels would look like low-frequency noise.
                model = _refit_coarse(
                    spectrum, psf, model, compressed=observation.is_jpeg, fit_psf_error=with_psf_error
                )
        models.append(model)
    return models


def _fit_fine(spectrum: Periodogram, psf: Array, floor: float, fine_level: float) -> SpectralModel:
    fine = fit(spectrum, psf, NoisePrior(floor, fine_level, fine_level))
    # `fine_level` comes from the flattest blocks, which may be far less noisy than the rest.
    return fit(spectrum, psf, NoisePrior(floor, math.inf, fine_level)) if fine.rises else fine


def _refit_coarse(
    spectrum: Periodogram, psf: Array, fine: SpectralModel, *, compressed: bool, fit_psf_error: bool
) -> SpectralModel:
    at_least_fine = NoisePrior(fine.noise, math.inf, fine.noise, log_sigma=0.8)
    middle = fit(spectrum, psf, at_least_fine, _MIDDLE_BAND)
    if middle.noise < _WHITE * fine.noise and not compressed:
        return fine
    if not fit_psf_error:
        return middle
    # Noise and PSF error both fill the zeros of H and are hard to separate, so blend the two estimates.
    joint = fit(spectrum, psf, at_least_fine, _MIDDLE_BAND, fit_psf_error=True)
    return replace(middle, noise=middle.noise**0.6 * joint.noise**0.4, psf_error=joint.psf_error)


def unclipped_weight(highlights: Array) -> Array | None:
    """A smooth weight that is 0 on clipped highlights. None if there are none, or if little else would be left."""
    if not highlights.any():
        return None
    unclipped = blur(highlights.view(np.uint8), sigma=3) < 0.003
    return blur(unclipped.view(np.uint8), sigma=2.5) if unclipped.mean() > 0.15 else None


def periodogram_without_clipping(plane: Array, side: int, weight: Array | None) -> Periodogram:
    """The periodogram, with clipped highlights masked by `weight` if that clearly lowers the mid-band power.

    The edges of clipped highlights fill the zeros of H, but so does the leakage that a mask causes.
    """
    whole = Periodogram.of(plane, side)
    band = whole.between(*_MIDDLE_BAND)
    if weight is None or not band.any():
        return whole
    rest = Periodogram.of(plane, side, weight)
    return rest if np.mean(np.log((rest.power[band] + 1e-30) / (whole.power[band] + 1e-30))) < -0.2 else whole


def fine_noise(plane: Array) -> float:
    """The noise level at the highest frequencies. Texture adds to it, so it tends to be too high."""
    _, noises = _block_noise(plane)
    return float(np.quantile(noises, 0.25)) / _QUARTILE if noises.size else 0.0


def _block_noise(plane: Array) -> tuple[Array, Array]:
    """The mean and RMS second difference of each small block, except noiseless (clipped or synthetic) ones."""
    detail = plane = plane.reshape(-1, plane.shape[-1])
    for axis in np.flatnonzero(np.array(plane.shape) > 2):
        detail = np.diff(detail, 2, axis) / math.sqrt(6)
    height = min(len(detail), 8)
    width = min(detail.shape[1], 64 // height)
    rows, columns = len(detail) // height, detail.shape[1] // width
    values, details = (
        array[: rows * height, : columns * width].reshape(rows, height, columns, width) for array in (plane, detail)
    )
    noises = np.sqrt(np.einsum("ijkl,ijkl->ik", details, details) / (height * width)) * (detail is not plane)
    return np.einsum("ijkl->ik", values)[noises > 0] / (height * width), noises[noises > 0]


@dataclass(frozen=True, eq=False)
class NoiseCurve:
    """The noise level as a function of brightness. It varies with photon noise, and in linear light."""

    brightness: Array
    relative_levels: Array
    """Relative to the noise of the whole image."""

    @staticmethod
    def of(observation: Observation) -> "NoiseCurve | None":
        """None if the noise is nearly uniform, or cannot be measured."""
        if observation.is_jpeg and not observation.stored.decoded:  # A JPEG's finest detail is texture, not noise.
            return None
        means, noises = _block_noise(observation.mixed(0))
        if means.size < 200:
            return None
        bins = np.array_split(np.argsort(means), min(means.size // 50, 10))
        levels = np.array([np.quantile(noises[blocks], 0.25) for blocks in bins])
        if levels.max() < _UNEVEN * levels.min():
            return None
        relative_levels = np.maximum(levels / np.sqrt(np.mean(levels**2)), 0.15)
        return NoiseCurve(np.array([np.median(means[blocks]) for blocks in bins]), relative_levels)

    def over(self, plane: Array) -> Array:
        return np.asarray(np.interp(blur(plane, sigma=2), self.brightness, self.relative_levels), np.float32)
