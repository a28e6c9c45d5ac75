"""Tests of a candidate kernel: how well it explains the image's spectrum, and whether the blur is uniform."""

import math

import numpy as np
from scipy import ndimage

from ...support.arrays import Array
from ..noise import periodogram_without_clipping
from ..padded_grid import UNKNOWN, PaddedGrid, gradient_power, pad_smoothly
from ..periodogram import Periodogram
from ..spectral_model import NoisePrior, fit

NO_BLUR = np.ones((1, 1))

_TILE = 192
_SMALL_KERNEL = 20  # The largest kernel side that is scored in the finest octave.
_STOPBAND, _PASSBAND = 0.015, 0.25  # Thresholds on the kernel's power transfer `|H|^2`.
_SHARP_RATIO = 0.1  # Stopband over passband power; about 0.5 in a sharp image.
_SHARP_AREA = 0.004  # The smallest fraction of the image that counts as a sharp subject.


class SpectralLikelihood:
    """The log-likelihood ratio of the image's spectrum, per frequency bin, for a kernel against no blur."""

    def __init__(self, grey: Array, weight: Array | None, noise: NoisePrior, finest: float) -> None:
        """Frequencies above `finest`, in cycles per pixel, are left out."""
        self._grey, self._weight, self._noise, self._finest = grey, weight, noise, finest
        self._octaves: dict[int, tuple[Periodogram, float]] = {}

    def score(self, kernel: Array, *octaves: int) -> float:
        """The best ratio among the finest octave, the kernel's own, and the `octaves` of the other candidates."""
        return max(self.in_octave(kernel, octave) for octave in {0, self.octave_for(kernel), *octaves})

    def octave_for(self, kernel: Array) -> int:
        """The octave to score a kernel in. A large blur leaves only noise at high frequencies."""
        fitting = math.log2(min(self._grey.shape) / _TILE) + 0.5
        return max(int(min(math.log2(max(kernel.shape) / _SMALL_KERNEL) + 0.2, fitting)), 0)

    def in_octave(self, kernel: Array, octave: int) -> float:
        band = 0.02 / 2**octave, self._finest / 2**octave
        if octave not in self._octaves:
            spectrum = periodogram_without_clipping(self._grey, _TILE * 2**octave, self._weight)
            self._octaves[octave] = spectrum, fit(spectrum, NO_BLUR, self._noise, band).misfit
        spectrum, unblurred = self._octaves[octave]
        return unblurred - fit(spectrum, kernel, self._noise, band).misfit


def has_sharp_part(grey: Array, weight: Array | None, kernel: Array) -> bool:
    """Whether some region has detail, well above the noise, at frequencies that this kernel would have removed."""
    grid = PaddedGrid(grey.shape, kernel, UNKNOWN, np.dtype(np.float32))
    gradient_gain = gradient_power(grid.shape, grid.real)
    usable = gradient_gain < 2.5  # The finest detail is mostly noise.
    stopband = usable & (grid.power <= max(_STOPBAND, np.quantile(grid.power[usable], 0.3)))
    gradient_spectrum = grid.forward(pad_smoothly((grey - grey.mean()).astype(grid.real), grid.shape)) * np.sqrt(
        gradient_gain
    )
    side = max(32, *kernel.shape)
    inner = tuple(slice(side // 2, length - side // 2, 4) for length in grey.shape)

    def density(band: Array) -> Array:
        power = grid.inverse(gradient_spectrum * band)[grid.window] ** 2 * (1 if weight is None else weight**2)
        return np.asarray(ndimage.uniform_filter(power, side)[inner] / band.mean())

    fine, coarse = density(stopband), density(grid.power > _PASSBAND)
    textured = coarse > np.median(coarse) if coarse.size else coarse > 0
    if not textured.any():
        return False
    ratio = fine[textured] / coarse[textured]
    limit = max(_SHARP_RATIO, 6 * grid.power[stopband].mean(), 12 * np.median(ratio))
    sharp = (ratio > limit) & (fine[textured] > 8 * np.median(fine))
    return bool(sharp.sum() > _SHARP_AREA * fine.size)
