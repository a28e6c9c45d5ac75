"""The three steps of the robust restoration: their NumPy twins, and the choice between those and C.

Each is one turn of Douglas-Rachford splitting for one term of the cost. It adds `relaxation` times the term's
newest value to `state`, takes the proximal point p of that, leaves the reflection `2 p - state` for the next
linear solve in `target`, and takes `relaxation` times p off the state.

Arrays are float32 (channels, rows, columns) on a periodic grid of whole blocks, with one channel or three.
`scale` is (rows, columns), and multiplies the thresholds where the noise is uneven.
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
        trust: float,
        reach: float,
    ) -> bool:
        """Huber's cost of lying outside `low` to `high`. On entry `target` is the blurred scene.

        The bounds are on the picture's own channels, which the orthogonal `mixing` turns into those of the state.
        A sample moves by the share `trust` of its distance from them, but no further than `reach`.
        """
        state += relaxation * target
        samples = np.einsum("ck,cyx->kyx", mixing, state)
        pull = np.clip(trust * (np.clip(samples, low, high) - samples), -reach * scale, reach * scale)
        step = np.einsum("ck,kyx->cyx", mixing, pull)
        target[...] = state + 2 * step
        state -= relaxation * (state + step)
        return True

    @staticmethod
    def shrink_slopes(
        target: Array, state: Array, scale: Array, scene: Array, thresholds: Array, weights: Array, relaxation: float
    ) -> bool:
        """Total variation, with the channels sharing their edges. `state` has a first axis for down and across."""
        state += relaxation * np.stack([np.roll(scene, -1, axis) - scene for axis in (1, 2)])
        length = np.sqrt(((state / thresholds[:, None, None]) ** 2).sum(axis=(0, 1)) + 1e-20)
        kept = np.maximum(1 - scale / length, 0)
        down, across = (2 * kept - 1) * state
        target[...] = weights[:, None, None] * (np.roll(down, 1, 1) - down + np.roll(across, 1, 2) - across)
        state *= 1 - relaxation * kept
        return True

    @staticmethod
    def shrink_blocks(
        target: Array,
        state: Array,
        scale: Array,
        scene: Array,
        thresholds: Array,
        weights: Array,
        relaxation: float,
        phase: int,
    ) -> bool:
        """Few cosine terms in each block. Eight of the 64 grids of blocks are averaged; `phase` says which.

        This adds to `target`.
        """
        state += relaxation * scene
        clean = np.zeros_like(state)
        for left in range(phase % 2, BLOCK, 2):
            for top in range((left // 2 + phase // 2) % 4, BLOCK, 4):
                centres = np.roll(scale, (-top - BLOCK // 2, -left - BLOCK // 2), (0, 1))[::BLOCK, ::BLOCK]
                shrunk = _shrink_grid(np.roll(state, (-top, -left), (1, 2)), thresholds[:, None, None] * centres)
                clean += np.roll(shrunk, (top, left), (1, 2)) / 8
        target += weights[:, None, None] * (2 * clean - state)
        state -= relaxation * clean
        return True


def _shrink_grid(planes: Array, thresholds: Array) -> Array:
    """A term stays if it is strong, or its neighbours are, or the same term of the first channel is."""
    channels, rows, columns = planes.shape
    blocks = planes.reshape(channels, rows // BLOCK, BLOCK, columns // BLOCK, BLOCK).swapaxes(2, 3)
    terms = _BASIS @ blocks @ _BASIS.T
    energy = (terms / thresholds[..., None, None]) ** 2
    energy[..., 0, 0] = 0
    before, after = [1, *range(BLOCK - 1)], [*range(1, BLOCK), BLOCK - 2]
    evidence = energy + (energy[..., before, :] + energy[..., after, :] + energy[..., before] + energy[..., after]) / 4
    evidence[1:] += evidence[0] / 4
    evidence *= (1 + evidence) / 2
    gain = evidence / (evidence + 1)
    gain[..., 0, 0] = 1
    return np.asarray((_BASIS.T @ (gain * terms) @ _BASIS).swapaxes(2, 3).reshape(planes.shape))


fit_data = dispatch(Twins.fit_data)
shrink_slopes = dispatch(Twins.shrink_slopes)
shrink_blocks = dispatch(Twins.shrink_blocks)
