"""What a blurred picture's spectrum tells of the scene, of the noise, and of how wrong the kernel is.

The scene's power S falls about as a power of the frequency. The picture's is `S (|H|^2 + doubt E) + noise^2`,
where E is how much `H` changes when the kernel is stretched or turned. Fitting this by maximum likelihood
(Whittle's) gives Wiener's K at every frequency.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..filters.kernel_notation import wrapped
from ..support.arrays import Array
from .padded_grid import frequencies, roughness
from .periodogram import Periodogram

# The log of the power is a sum of the terms of `_terms`. Where the data say little, these hold it in place.
_USUAL = np.array([0, -1.2, 0, 0, 0, 0])
_SPREAD = np.array([100, 0.1, 0.02, 0.1, 0.1, 0.1])
_NOISE, _DOUBT = 6, 7  # Their logarithms follow those terms among the unknowns.
_LEAST_DOUBT, _MOST_DOUBT = 1e-6, 0.1
_DIRECTIONS = 36
_MOST_BINS = 12_000
_WORTH = 4000  # Scenes are not quite of this form, so more bins than this do not mean more certainty.


def _terms(axes: Sequence[Array]) -> list[Array]:
    """Level, slope, bend, two terms of direction, and a preference for the axes, or in a volume for its planes."""
    *deep, y, x = (4 * np.sin(axis / 2) ** 2 for axis in axes)
    squared = sum(deep) + y + x + 1e-4
    logarithm, along = np.log(squared), (x - y) / squared
    diagonal = 2 * np.sin(axes[-2]) * np.sin(axes[-1]) / squared
    bend = np.maximum(logarithm + 3, 0) ** 2
    preference = 10 * deep[0] / squared if deep else along * along
    return [np.ones((), squared.dtype), logarithm, bend, along, diagonal, preference]


def sensitivity(psf: Array, shape: tuple[int, ...], real: np.dtype) -> Array:
    """E on a grid: the squared change of `H` for each unit by which the kernel is stretched or turned."""
    offsets = np.ix_(*(np.arange(length) - length // 2 for length in psf.shape))
    moments = (psf * (offset - (psf * offset).sum()) for offset in offsets)
    slope = sum(np.abs(fft.rfftn(wrapped(moment, shape, real))) ** 2 for moment in moments)
    return np.asarray(slope * roughness(shape, real))


@dataclass(frozen=True, eq=False)
class Model:
    noise: float
    coefficients: Array
    doubt: float = 0
    """The square of the share by which the kernel seems to be wrong."""
    misfit: float = 0
    """By which two point-spread functions can be compared."""

    def regulariser(self, shape: tuple[int, ...], real: np.dtype) -> Array:
        """Wiener's K, noise over signal, on a grid. It is 0 for the mean, which keeps the brightness."""
        first, *others = frequencies(shape, real)
        result = np.empty((*shape[:-1], shape[-1] // 2 + 1), real)
        for top in range(0, len(first), 64):
            terms = _terms([first[top : top + 64], *others])
            logarithm = sum(weight * term for weight, term in zip(self.coefficients.tolist(), terms, strict=True))
            result[top : top + 64] = np.exp(np.clip(2 * math.log(self.noise) - logarithm, -40, 40))
        result.flat[0] = 0
        return result

    @property
    def rises(self) -> bool:
        """Whether the scene's power grows towards the finest detail, as it does when noise was taken for it."""
        slope, bend = self.coefficients[1:3]
        return bool(slope + 10 * bend > 0.5)

    @property
    def gradient(self) -> float:
        """The root mean square of the scene's gradient, within a plane."""
        shape, real = (64, 64), np.dtype(np.float64)
        signal = self.noise**2 / np.maximum(self.regulariser(shape, real), 1e-30)
        return math.sqrt(np.mean(signal * roughness(shape, real)))


@dataclass(frozen=True)
class Belief:
    """What is known of the noise before the fit."""

    lowest: float
    highest: float
    likeliest: float
    spread: float = 100
    """Of the logarithm of its variance."""

    @staticmethod
    def exactly(noise: float) -> "Belief":
        return Belief(noise, noise, noise)


def fit(
    spectrum: Periodogram,
    psf: Array,
    noise: Belief,
    band: tuple[float, float] = (0, math.inf),
    *,
    doubting: bool = False,
) -> Model:
    """By Fisher scoring, on the bins within `band`. Unless it is `doubting`, it takes the kernel for exact."""
    bins = np.flatnonzero(spectrum.between(*band))
    if len(bins) < 16:  # Too small to tell anything.
        return Model(noise.likeliest, _USUAL + np.eye(6)[0] * (2 * math.log(noise.likeliest) + 5))
    bins = bins[np.linspace(0, len(bins) - 1, min(len(bins), _MOST_BINS)).astype(int)]
    real, places = np.dtype(np.float64), np.unravel_index(bins, spectrum.power.shape)
    axes = [axis.ravel()[place] for axis, place in zip(frequencies(spectrum.shape, real), places, strict=True)]
    terms = np.array(np.broadcast_arrays(*_terms(axes)))
    seen, passed = spectrum.power[places], spectrum.passed_by(psf)[places]
    unsure = sensitivity(psf, spectrum.shape, np.dtype(np.float32))[places] if doubting else np.zeros_like(seen)

    level = max(seen.sum() / (passed * np.exp(_USUAL @ terms)).sum(), noise.lowest**2 * 1e-3)
    usual = np.array([math.log(level), *_USUAL[1:], 2 * math.log(noise.likeliest), math.log(_LEAST_DOUBT)])
    firmness = np.array([*_SPREAD, noise.spread, 3]) ** -2.0
    lowest = np.array([*[-np.inf] * 6, 2 * math.log(noise.lowest), math.log(_LEAST_DOUBT)])
    highest = np.array([*[np.inf] * 6, 2 * math.log(noise.highest), math.log(_MOST_DOUBT)])
    guess = usual.copy()
    guess[_DOUBT] += 7 * doubting  # From its least, the likelihood has no slope to follow.
    weight = min(1, _WORTH / len(seen))
    for _ in range(40):
        scene, variance = np.exp(guess[:_NOISE] @ terms), math.exp(guess[_NOISE])
        error = scene * unsure * math.exp(guess[_DOUBT])
        signal = scene * passed + error
        expected = signal + variance
        slopes = np.vstack([terms * (signal / expected), variance / expected, error / expected])
        gradient = weight * slopes @ (seen / expected - 1) - firmness * (guess - usual)
        curvature = weight * slopes @ slopes.T + np.diag(firmness)
        free = ~(((guess >= highest) & (gradient > 0)) | ((guess <= lowest) & (gradient < 0)))
        step = np.linalg.solve(curvature[np.ix_(free, free)], gradient[free])
        guess[free] += step / max(np.abs(step).max(), 1)
        guess = np.clip(guess, lowest, highest)
        if np.abs(step).max() < 1e-2:
            break
    misfit = _misfit(seen, expected, np.arctan2(*axes[-2:]))
    return Model(math.exp(guess[_NOISE] / 2), guess[:_NOISE], math.exp(guess[_DOUBT]) * doubting, misfit)


def _misfit(seen: Array, expected: Array, angles: Array) -> float:
    """The mean negative log-likelihood, when each direction may have a level of its own.

    A wall or a wood favours one direction at every frequency alike, which no blur does.
    """
    directions = np.rint(angles / np.pi * _DIRECTIONS).astype(int) % _DIRECTIONS
    levels = np.bincount(directions, seen / expected)[directions] / np.bincount(directions)[directions]
    return float(np.mean(np.log(expected * np.maximum(levels, 1e-30))))
