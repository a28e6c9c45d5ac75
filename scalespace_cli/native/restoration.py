"""The three proximal steps of the robust restoration, as NumPy twins of c/restoration_loops.h.

Each is one Douglas-Rachford update for one term of the objective. It adds `relaxation` times the term's latest argument
to `state`, takes the proximal point p of that, writes the reflection `2 p - state` to `target` for the next linear
solve, and subtracts `relaxation * p` from the state. `latent` is the current estimate of the sharp image.

Arrays are float32 (channels, rows, columns) on a periodic grid whose sides are multiples of BLOCK, with one channel or
three. `scale` is (rows, columns): the local noise level relative to the average, which multiplies the thresholds.
"""

import numpy as np

from ..support.arrays import Array
from .loops import dispatch

BLOCK = 8

_COSINES = np.cos(np.outer(np.arange(BLOCK), np.arange(BLOCK) + 0.5) * np.pi / BLOCK)
_BASIS = (_COSINES / np.linalg.norm(_COSINES, axis=1, keepdims=True)).astype(np.float32)


class Twins:
    @staticmethod
    def fit_data(
        target: Array,
        state: Array,
        scale: Array,
        low: Array,
        high: Array,
        mixing: Array,
        relaxation: float,
        data_weight: float,
        max_step: float,
    ) -> bool:
        """The data term: the Huber loss of the distance outside [low, high]. On entry `target` is the blurred `latent`.

        The bounds apply to the image's own channels, which the orthogonal matrix `mixing` converts to those of the
        state. A sample moves towards its bounds by `data_weight` times its distance from them, but by at most
        `max_step`.
        """
        state += relaxation * target
        samples = np.einsum("ck,cyx->kyx", mixing, state)
        correction = np.clip(data_weight * (np.clip(samples, low, high) - samples), -max_step * scale, max_step * scale)
        step = np.einsum("ck,kyx->cyx", mixing, correction)
        target[...] = state + 2 * step
        state -= relaxation * (state + step)
        return True

    @staticmethod
    def shrink_gradient(
        target: Array, state: Array, scale: Array, latent: Array, thresholds: Array, weights: Array, relaxation: float
    ) -> bool:
        """Vectorial total variation, which couples the channels. `state` is a (vertical, horizontal) pair."""
        state += relaxation * np.stack([np.roll(latent, -1, axis) - latent for axis in (1, 2)])
        length = np.sqrt(((state / thresholds[:, None, None]) ** 2).sum(axis=(0, 1)) + 1e-20)
        shrinkage = np.maximum(1 - scale / length, 0)
        down, across = (2 * shrinkage - 1) * state
        target[...] = weights[:, None, None] * (np.roll(down, 1, 1) - down + np.roll(across, 1, 2) - across)
        state *= 1 - relaxation * shrinkage
        return True

    @staticmethod
    def shrink_blocks(
        target: Array,
        state: Array,
        scale: Array,
        latent: Array,
        thresholds: Array,
        weights: Array,
        relaxation: float,
        phase: int,
    ) -> bool:
        """The DCT sparsity term, by cycle spinning: the mean over 8 of the 64 shifts of the block grid.

        `phase` selects the shifts. Unlike the other steps, this adds to `target`.
        """
        state += relaxation * latent
        denoised = np.zeros_like(state)
        for left in range(phase % 2, BLOCK, 2):
            for top in range((left // 2 + phase // 2) % 4, BLOCK, 4):
                centres = np.roll(scale, (-top - BLOCK // 2, -left - BLOCK // 2), (0, 1))[::BLOCK, ::BLOCK]
                shrunk = _shrink_grid(np.roll(state, (-top, -left), (1, 2)), thresholds[:, None, None] * centres)
                denoised += np.roll(shrunk, (top, left), (1, 2)) / 8
        target += weights[:, None, None] * (2 * denoised - state)
        state -= relaxation * denoised
        return True


def _shrink_grid(planes: Array, thresholds: Array) -> Array:
    """Shrink each DCT coefficient unless it is large, or its neighbours are, or that of the first channel is."""
    channels, rows, columns = planes.shape
    blocks = planes.reshape(channels, rows // BLOCK, BLOCK, columns // BLOCK, BLOCK).swapaxes(2, 3)
    coefficients = _BASIS @ blocks @ _BASIS.T
    energy = (coefficients / thresholds[..., None, None]) ** 2
    energy[..., 0, 0] = 0
    before, after = [1, *range(BLOCK - 1)], [*range(1, BLOCK), BLOCK - 2]
    local_energy = (
        energy + (energy[..., before, :] + energy[..., after, :] + energy[..., before] + energy[..., after]) / 4
    )
    local_energy[1:] += local_energy[0] / 4
    local_energy *= (1 + local_energy) / 2
    gain = local_energy / (local_energy + 1)
    gain[..., 0, 0] = 1
    return np.asarray((_BASIS.T @ (gain * coefficients) @ _BASIS).swapaxes(2, 3).reshape(planes.shape))


fit_data = dispatch(Twins.fit_data)
shrink_gradient = dispatch(Twins.shrink_gradient)
shrink_blocks = dispatch(Twins.shrink_blocks)
