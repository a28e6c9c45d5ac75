"""Total variation: minimise `|M (h * f - g)|^2 / 2 + weight * sum |grad f|`, where M picks the observed pixels.

By ADMM, splitting off both the blurred image and the gradient (Almeida and Figueiredo, 2013).
"""

import numpy as np

from ..arrays import Array
from .frame import Frame, Progress, frequencies
from .model import Model

_DATA_PENALTY = 0.2
_RELAXATION = 1.7


def total_variation(
    frame: Frame, values: Array, observed: Array, start: Array, model: Model, iterations: int, progress: Progress
) -> Array:
    noise, scale = model.noise, max(model.gradient, model.noise / 10)
    # Fitted over 14 photographs, 6 kernels and noise of 0.5 to 8 levels; 0.2 dB short of the best weight for each.
    weight = 0.25 * noise * (noise / scale) ** 0.5
    weight *= max(float((frame.psf**2).sum()) / 0.08, 1) ** 0.4  # A slight blur lets more of the noise through.
    down, across = frequencies(frame.shape, frame.real)
    ratio = weight / scale / _DATA_PENALTY
    denominator = frame.power + ratio * (4 - 2 * np.cos(down) - 2 * np.cos(across))
    trust = observed * frame.real.type(1 / (1 + _DATA_PENALTY))

    # Each state is a split variable plus its scaled multiplier; both follow from it by one proximal step.
    scene = start
    blur_state, slope_state = frame.filter(scene, frame.response), _gradient(scene)
    for iteration in range(iterations):
        blurred = blur_state + trust * (values - blur_state)
        length = np.sqrt(slope_state[0] ** 2 + slope_state[1] ** 2)
        slope = slope_state * (1 - scale / np.maximum(length, scale))

        spectrum = frame.forward(2 * blurred - blur_state) * frame.response.conj()
        spectrum += ratio * frame.forward(_gradient_adjoint(2 * slope - slope_state))
        spectrum /= denominator
        blur_state += _RELAXATION * (frame.inverse(spectrum * frame.response) - blurred)
        scene = frame.inverse(spectrum)
        slope_state += _RELAXATION * (_gradient(scene) - slope)
        progress((iteration + 1) / iterations)
    return scene


def _gradient(values: Array) -> Array:
    return np.stack([np.roll(values, -1, axis) - values for axis in (0, 1)])


def _gradient_adjoint(slope: Array) -> Array:
    return np.asarray(np.roll(slope[0], 1, 0) - slope[0] + np.roll(slope[1], 1, 1) - slope[1])
