"""Total variation: minimise `|M (h * f - g)|^2 / 2 + weight * sum |grad f|`, where M picks the observed pixels.

By ADMM, splitting off both the blurred image and the gradient (Almeida and Figueiredo, 2013).
"""

import numpy as np

from ..support.arrays import Array
from ..support.progress import Progress
from .model import Model
from .padded_grid import PaddedGrid, roughness

_DATA_PENALTY = 0.2
_RELAXATION = 1.7


def total_variation(
    frame: PaddedGrid, values: Array, observed: Array, start: Array, model: Model, iterations: int, progress: Progress
) -> Array:
    noise, scale = model.noise, max(model.gradient, model.noise / 10)
    # Fitted over 14 photographs, 6 kernels and noise of 0.5 to 8 levels; 0.2 dB short of the best weight for each.
    weight = 0.25 * noise * (noise / scale) ** 0.5
    weight *= slightness(frame.psf)
    ratio = weight / scale / _DATA_PENALTY
    denominator = frame.power + ratio * roughness(frame.shape, frame.real)
    trust = observed * frame.real.type(1 / (1 + _DATA_PENALTY))

    # Each state is a split variable plus its scaled multiplier; both follow from it by one proximal step.
    scene = start
    blur_state, slope_state = frame.filter(scene, frame.response), gradient(scene)
    for iteration in range(iterations):
        blurred = blur_state + trust * (values - blur_state)
        length = np.sqrt(np.einsum("a...,a...->...", slope_state, slope_state))
        slope = slope_state * (1 - scale / np.maximum(length, scale))

        spectrum = frame.forward(2 * blurred - blur_state) * frame.response.conj()
        spectrum += ratio * frame.forward(gradient_adjoint(2 * slope - slope_state))
        spectrum /= denominator
        blur_state += _RELAXATION * (frame.inverse(spectrum * frame.response) - blurred)
        scene = frame.inverse(spectrum)
        slope_state += _RELAXATION * (gradient(scene) - slope)
        progress((iteration + 1) / iterations)
    return scene


def slightness(psf: Array) -> float:
    """The factor by which a prior must be stronger because a slight blur lets more of the noise through."""
    return float(max((psf**2).sum() / 0.08, 1) ** 0.4)


def gradient(values: Array) -> Array:
    return np.stack([np.roll(values, -1, axis) - values for axis in range(values.ndim)])


def gradient_adjoint(slope: Array) -> Array:
    return np.asarray(sum(np.roll(part, 1, axis) - part for axis, part in enumerate(slope)))
