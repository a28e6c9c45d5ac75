"""Whether a kernel explains a picture: as a whole, and in every part."""

import math

import numpy as np
from scipy import ndimage

from ...support.arrays import Array
from ..model import Belief, fit
from ..noise import cleanest_spectrum
from ..padded_grid import UNKNOWN, PaddedGrid, bridged, roughness
from ..periodogram import Periodogram

NO_BLUR = np.ones((1, 1))

_TILE = 192
_SMALL_KERNEL = 20  # Its side, up to which the usual band serves.
_LOST, _KEPT = 0.015, 0.25  # Shares of the power that a kernel passes.
_SHARP_RATIO = 0.1  # Of the power that should be lost to that which is kept; about 0.5 in a sharp picture.
_SHARP_AREA = 0.004  # The share of the picture that counts as a subject.


class SpectralEvidence:
    """How much likelier the picture's spectrum is under a kernel than under no blur, for each frequency."""

    def __init__(self, grey: Array, weight: Array | None, noise: Belief, finest: float) -> None:
        """Frequencies above `finest`, in cycles per pixel, are left out."""
        self._grey, self._weight, self._noise, self._finest = grey, weight, noise, finest
        self._octaves: dict[int, tuple[Periodogram, float]] = {}

    def of(self, kernel: Array, *octaves: int) -> float:
        """The most in the usual band, in its own, and in those of its rivals."""
        return max(self.in_octave(kernel, octave) for octave in {0, self.octave_for(kernel), *octaves})

    def octave_for(self, kernel: Array) -> int:
        """A large blur leaves only noise at the usual frequencies, and shows at lower ones."""
        fitting = math.log2(min(self._grey.shape) / _TILE) + 0.5
        return max(int(min(math.log2(max(kernel.shape) / _SMALL_KERNEL) + 0.2, fitting)), 0)

    def in_octave(self, kernel: Array, octave: int) -> float:
        band = 0.02 / 2**octave, self._finest / 2**octave
        if octave not in self._octaves:
            spectrum = cleanest_spectrum(self._grey, _TILE * 2**octave, self._weight)
            self._octaves[octave] = spectrum, fit(spectrum, NO_BLUR, self._noise, band).misfit
        spectrum, unblurred = self._octaves[octave]
        return unblurred - fit(spectrum, kernel, self._noise, band).misfit


def has_sharp_part(grey: Array, weight: Array | None, kernel: Array) -> bool:
    """Whether somewhere there is detail, well above the noise, that this kernel wiped out everywhere else."""
    frame = PaddedGrid(grey.shape, kernel, UNKNOWN, np.dtype(np.float32))
    rough = roughness(frame.shape, frame.real)
    clear = rough < 2.5  # The finest detail is mostly noise.
    lost = clear & (frame.power <= max(_LOST, np.quantile(frame.power[clear], 0.3)))
    slopes = frame.forward(bridged((grey - grey.mean()).astype(frame.real), frame.shape)) * np.sqrt(rough)
    side = max(32, *kernel.shape)
    inner = tuple(slice(side // 2, length - side // 2, 4) for length in grey.shape)

    def density(band: Array) -> Array:
        power = frame.inverse(slopes * band)[frame.window] ** 2 * (1 if weight is None else weight**2)
        return np.asarray(ndimage.uniform_filter(power, side)[inner] / band.mean())

    fine, coarse = density(lost), density(frame.power > _KEPT)
    lively = coarse > np.median(coarse) if coarse.size else coarse > 0
    if not lively.any():
        return False
    ratio = fine[lively] / coarse[lively]
    limit = max(_SHARP_RATIO, 6 * frame.power[lost].mean(), 12 * np.median(ratio))
    sharp = (ratio > limit) & (fine[lively] > 8 * np.median(fine))
    return bool(sharp.sum() > _SHARP_AREA * fine.size)
