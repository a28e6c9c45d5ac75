"""Total variation: minimise `|M (h * f - g)|^2 / 2 + weight * sum |grad f|`, where M picks the observed pixels.

By ADMM, splitting off both the blurred image and the gradient (Almeida and Figueiredo, 2013).
"""

import numpy as np

from ..support.arrays import Array
from ..support.progress import Progress
from .padded_grid import PaddedGrid, gradient_power
from .spectral_model import SpectralModel

_DATA_PENALTY = 0.2
_RELAXATION = 1.7


def total_variation(
    grid: PaddedGrid,
    values: Array,
    observed: Array,
    start: Array,
    model: SpectralModel,
    iterations: int,
    progress: Progress,
) -> Array:
    noise, scale = model.noise, max(model.gradient, model.noise / 10)
    # Fitted on 14 photographs, 6 kernels and noise of 0.5 to 8 levels; 0.2 dB below the best weight for each case.
    weight = 0.25 * noise * (noise / scale) ** 0.5
    weight *= noise_gain_factor(grid.psf)
    ratio = weight / scale / _DATA_PENALTY
    denominator = grid.power + ratio * gradient_power(grid.shape, grid.real)
    data_weight = observed * grid.real.type(1 / (1 + _DATA_PENALTY))

    # Each state is a split variable plus its scaled multiplier; both follow from it by one proximal step.
    latent = start
    blur_state, gradient_state = grid.filter(latent, grid.response), gradient(latent)
    for iteration in range(iterations):
        blurred = blur_state + data_weight * (values - blur_state)
        length = np.sqrt(np.einsum("a...,a...->...", gradient_state, gradient_state))
        shrunk = gradient_state * (1 - scale / np.maximum(length, scale))

        spectrum = grid.forward(2 * blurred - blur_state) * grid.response.conj()
        spectrum += ratio * grid.forward(gradient_adjoint(2 * shrunk - gradient_state))
        spectrum /= denominator
        blur_state += _RELAXATION * (grid.inverse(spectrum * grid.response) - blurred)
        latent = grid.inverse(spectrum)
        gradient_state += _RELAXATION * (gradient(latent) - shrunk)
        progress((iteration + 1) / iterations)
    return latent


def noise_gain_factor(psf: Array) -> float:
    """The factor by which to strengthen a prior for a mild blur, which lets more of the noise through."""
    return float(max((psf**2).sum() / 0.08, 1) ** 0.4)


def gradient(values: Array) -> Array:
    return np.stack([np.roll(values, -1, axis) - values for axis in range(values.ndim)])


def gradient_adjoint(field: Array) -> Array:
    return np.asarray(sum(np.roll(part, 1, axis) - part for axis, part in enumerate(field)))
