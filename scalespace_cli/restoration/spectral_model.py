"""A model of a blurred image's power spectrum, which gives the scene's spectrum, the noise and the PSF error.

The scene's power S roughly follows a power law in frequency. The image's power is `S (|H|^2 + psf_error E) + noise^2`,
where E is the sensitivity of `H` to scaling or rotating the kernel. Fitting this by Whittle's likelihood gives the
Wiener filter's K at every frequency.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..filters.kernel_notation import wrapped
from ..support.arrays import Array
from .padded_grid import frequencies, gradient_power
from .periodogram import Periodogram

# log S is a linear combination of the functions of `_basis`. This is the Gaussian prior on their coefficients.
_PRIOR_MEAN = np.array([0, -1.2, 0, 0, 0, 0])
_PRIOR_SIGMA = np.array([100, 0.1, 0.02, 0.1, 0.1, 0.1])
# Positions in the parameter vector of the logarithms of the noise variance and the PSF error.
_NOISE, _PSF_ERROR = 6, 7
_MIN_PSF_ERROR, _MAX_PSF_ERROR = 1e-6, 0.1
_DIRECTIONS = 36
_MAX_BINS = 12_000
_EFFECTIVE_BINS = 4000  # The model is approximate, so more bins than this should not outweigh the prior further.


def _basis(axes: Sequence[Array]) -> list[Array]:
    """Level, slope, curvature, two orientation terms, and alignment with the axes (in a volume, with the planes)."""
    *depth, y, x = (4 * np.sin(axis / 2) ** 2 for axis in axes)
    squared = sum(depth) + y + x + 1e-4
    logarithm, along = np.log(squared), (x - y) / squared
    diagonal = 2 * np.sin(axes[-2]) * np.sin(axes[-1]) / squared
    curvature = np.maximum(logarithm + 3, 0) ** 2
    axis_alignment = 10 * depth[0] / squared if depth else along * along
    return [np.ones((), squared.dtype), logarithm, curvature, along, diagonal, axis_alignment]


def sensitivity(psf: Array, shape: tuple[int, ...], real: np.dtype) -> Array:
    """E on a grid: the squared change in `H` per unit of scaling or rotation of the kernel."""
    offsets = np.ix_(*(np.arange(length) - length // 2 for length in psf.shape))
    moments = (psf * (offset - (psf * offset).sum()) for offset in offsets)
    derivative_power = sum(np.abs(fft.rfftn(wrapped(moment, shape, real))) ** 2 for moment in moments)
    return np.asarray(derivative_power * gradient_power(shape, real))


@dataclass(frozen=True, eq=False)
class SpectralModel:
    noise: float
    coefficients: Array
    psf_error: float = 0
    """The squared relative error of the kernel."""
    misfit: float = 0
    """The mean negative log-likelihood, for comparing point-spread functions."""

    def regulariser(self, shape: tuple[int, ...], real: np.dtype) -> Array:
        """The Wiener filter's K, noise over signal power, on a grid. It is 0 at frequency 0, to preserve the mean."""
        first, *others = frequencies(shape, real)
        result = np.empty((*shape[:-1], shape[-1] // 2 + 1), real)
        for top in range(0, len(first), 64):
            terms = _basis([first[top : top + 64], *others])
            logarithm = sum(weight * term for weight, term in zip(self.coefficients.tolist(), terms, strict=True))
            result[top : top + 64] = np.exp(np.clip(2 * math.log(self.noise) - logarithm, -40, 40))
        result.flat[0] = 0
        return result

    @property
    def rises(self) -> bool:
        """Whether the scene's power rises at high frequencies, a sign that noise was fitted as signal."""
        slope, curvature = self.coefficients[1:3]
        return bool(slope + 10 * curvature > 0.5)

    @property
    def gradient(self) -> float:
        """The root mean square of the scene's gradient, within a plane."""
        shape, real = (64, 64), np.dtype(np.float64)
        signal = self.noise**2 / np.maximum(self.regulariser(shape, real), 1e-30)
        return math.sqrt(np.mean(signal * gradient_power(shape, real)))


@dataclass(frozen=True)
class NoisePrior:
    """The prior on the noise's standard deviation: log-normal, between bounds."""

    lowest: float
    highest: float
    mode: float
    log_sigma: float = 100
    """The standard deviation of the logarithm of the noise variance."""

    @staticmethod
    def exactly(noise: float) -> "NoisePrior":
        return NoisePrior(noise, noise, noise)


def fit(
    spectrum: Periodogram,
    psf: Array,
    noise: NoisePrior,
    band: tuple[float, float] = (0, math.inf),
    *,
    fit_psf_error: bool = False,
) -> SpectralModel:
    """Fit the model to the bins in `band` by Fisher scoring. Without `fit_psf_error` the kernel is taken as exact."""
    bins = np.flatnonzero(spectrum.between(*band))
    if len(bins) < 16:  # Too few bins to fit anything.
        return SpectralModel(noise.mode, _PRIOR_MEAN + np.eye(6)[0] * (2 * math.log(noise.mode) + 5))
    bins = bins[np.linspace(0, len(bins) - 1, min(len(bins), _MAX_BINS)).astype(int)]
    real, indices = np.dtype(np.float64), np.unravel_index(bins, spectrum.power.shape)
    axes = [axis.ravel()[place] for axis, place in zip(frequencies(spectrum.shape, real), indices, strict=True)]
    terms = np.array(np.broadcast_arrays(*_basis(axes)))
    measured, transfer = spectrum.power[indices], spectrum.transfer_power(psf)[indices]
    psf_sensitivity = (
        sensitivity(psf, spectrum.shape, np.dtype(np.float32))[indices] if fit_psf_error else np.zeros_like(measured)
    )

    level = max(measured.sum() / (transfer * np.exp(_PRIOR_MEAN @ terms)).sum(), noise.lowest**2 * 1e-3)
    prior_mean = np.array([math.log(level), *_PRIOR_MEAN[1:], 2 * math.log(noise.mode), math.log(_MIN_PSF_ERROR)])
    prior_precision = np.array([*_PRIOR_SIGMA, noise.log_sigma, 3]) ** -2.0
    lowest = np.array([*[-np.inf] * 6, 2 * math.log(noise.lowest), math.log(_MIN_PSF_ERROR)])
    highest = np.array([*[np.inf] * 6, 2 * math.log(noise.highest), math.log(_MAX_PSF_ERROR)])
    parameters = prior_mean.copy()
    parameters[_PSF_ERROR] += 7 * fit_psf_error  # At the lower bound the likelihood is too flat to climb.
    weight = min(1, _EFFECTIVE_BINS / len(measured))
    for _ in range(40):
        scene_power, variance = np.exp(parameters[:_NOISE] @ terms), math.exp(parameters[_NOISE])
        error = scene_power * psf_sensitivity * math.exp(parameters[_PSF_ERROR])
        signal = scene_power * transfer + error
        expected = signal + variance
        jacobian = np.vstack([terms * (signal / expected), variance / expected, error / expected])
        gradient = weight * jacobian @ (measured / expected - 1) - prior_precision * (parameters - prior_mean)
        information = weight * jacobian @ jacobian.T + np.diag(prior_precision)
        free = ~(((parameters >= highest) & (gradient > 0)) | ((parameters <= lowest) & (gradient < 0)))
        step = np.linalg.solve(information[np.ix_(free, free)], gradient[free])
        parameters[free] += step / max(np.abs(step).max(), 1)
        parameters = np.clip(parameters, lowest, highest)
        if np.abs(step).max() < 1e-2:
            break
    misfit = _misfit(measured, expected, np.arctan2(*axes[-2:]))
    return SpectralModel(
        math.exp(parameters[_NOISE] / 2), parameters[:_NOISE], math.exp(parameters[_PSF_ERROR]) * fit_psf_error, misfit
    )


def _misfit(measured: Array, expected: Array, angles: Array) -> float:
    """The mean negative log-likelihood, with a free scale factor for each direction.

    Scenes such as walls and forests favour one direction equally at all frequencies. No blur does, so that must not
    count for or against a kernel.
    """
    directions = np.rint(angles / np.pi * _DIRECTIONS).astype(int) % _DIRECTIONS
    levels = np.bincount(directions, measured / expected)[directions] / np.bincount(directions)[directions]
    return float(np.mean(np.log(expected * np.maximum(levels, 1e-30))))
