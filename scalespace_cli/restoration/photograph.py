"""The robust restoration of a photograph. It finds the scene f with the least sum of four costs:

- Huber's cost of how far `h * f` lies from the picture, so that outliers pull only gently. A clipped sample bounds
  it from one side, and a missing one, or one outside the frame, not at all.
- The total variation of f, which keeps edges sharp and stops ringing.
- The number of cosine terms in its small blocks, which keeps texture and smooth shading.
- Its power where it is unusual for this scene, or where a kernel that is a little wrong would be most wrong.

Douglas-Rachford splitting takes turns between a simple step for each of the first three, in native/restoration.py,
and one linear solve by transform. The weights were fitted on ten pictures, under the conditions of the benchmark.
"""

from collections.abc import Sequence

import numpy as np

from ..filters.extension import Extension
from ..native.restoration import BLOCK, fit_data, shrink_blocks, shrink_gradient
from ..support.arrays import Array
from ..support.progress import Progress
from .model import Model, sensitivity
from .noise import NoiseCurve, fit_channels
from .observation import Observation
from .padded_grid import UNKNOWN, PaddedGrid, bridged, roughness
from .settings import Settings
from .tiles import restore_in_tiles
from .total_variation import slightness

_ITERATIONS = 18
_PENALTY = 0.3  # On the split of the data, whose own weight is 1.
_RELAXATION = 1.8
_HEAD_START = 10  # The priors begin so much stronger, which settles the borders in a few turns.
_OUTLIER = 1.8  # In standard deviations of the noise.
_COLOUR_CAUTION = 1.5  # Coloured grain is worse than soft colour.
_SMOOTH = 1.5  # A scene whose usual slope is under so many times the noise.
_VARIATION, _BLOCKS, _SPECTRUM, _DOUBT = 0.17, 0.9, 0.1, 0.2  # The weights of the priors.
_BLOCKS_IN_JPEG = 5.4  # Its errors are lone cosine terms, which total variation takes for texture.
_BLOCK_THRESHOLD = 3.0  # Times the geometric mean of the noise and the usual slope.
_REAL = np.dtype(np.float32)


def restore_photograph(
    seen: Observation, psf: Array, extension: Extension, settings: Settings, progress: Progress
) -> list[float]:
    """One channel or three colours, in place. Returns the noise of each."""
    models, curve = fit_channels(seen, psf, settings.noise, doubting=True), NoiseCurve.of(seen)

    def solve(tile: Observation, advance: Progress) -> Array:
        return _solve(tile, psf, models, curve, settings.iterations or _ITERATIONS, advance)

    restore_in_tiles(seen, psf, extension, solve, progress)
    np.clip(seen.planes, seen.black, seen.white, out=seen.planes)  # How far beyond, the picture hardly tells.
    return [model.noise for model in models]


class _Priors:
    """For each channel, the thresholds of the steps and the weights of their splits, relative to the data's."""

    def __init__(self, models: Sequence[Model], frame: PaddedGrid, *, jpeg: bool) -> None:
        caution = np.array([1, _COLOUR_CAUTION, _COLOUR_CAUTION][: len(models)])
        noise = caution * [model.noise for model in models]
        slope = np.maximum([model.gradient for model in models], noise / 10)
        smooth = 0.8 / (1 + (slope / noise / _SMOOTH) ** 2)  # Where edges drown in noise, the spectrum says it all.
        strength = (1 - smooth) * slightness(frame.psf) / _PENALTY
        self.slope_thresholds = slope.astype(_REAL)
        self.slope_weights = (strength * _VARIATION * (noise / slope) ** 1.5).astype(_REAL)
        self.block_thresholds = (_BLOCK_THRESHOLD * np.sqrt(noise * slope)).astype(_REAL)
        blocks = _BLOCKS_IN_JPEG if jpeg else _BLOCKS
        self.block_weights = (strength * blocks * (noise / self.block_thresholds) ** 2).astype(_REAL)

        rough = roughness(frame.shape, _REAL)
        self.stiffness = np.stack([model.regulariser(frame.shape, _REAL) for model in models])
        """What they add to the linear solve at each frequency."""
        self.stiffness *= ((_SPECTRUM + smooth) / _PENALTY * caution**2).astype(_REAL)[:, None, None]
        self.stiffness += self.slope_weights[:, None, None] * rough + self.block_weights[:, None, None]


def _solve(
    seen: Observation, psf: Array, models: Sequence[Model], curve: NoiseCurve | None, turns: int, progress: Progress
) -> Array:
    frame = PaddedGrid(seen.planes.shape[1:], psf, UNKNOWN, _REAL, gap=8, block=BLOCK)
    priors, mixing = _Priors(models, frame, jpeg=seen.is_jpeg), seen.mixing.astype(_REAL)
    firmness = frame.power
    if models[0].doubt:
        firmness = firmness + _DOUBT / _PENALTY * models[0].doubt * sensitivity(psf, frame.shape, _REAL)
    scale = np.ones(frame.shape, _REAL) if curve is None else bridged(curve.over(seen.mixed(0)), frame.shape)

    level = seen.planes.mean(axis=(1, 2), keepdims=True)  # Without it, float32 serves values far from zero too.
    low, high = (frame.padded(bound - level, end) for bound, end in zip(seen.bounds(), (-np.inf, np.inf), strict=True))
    scene = bridged(np.einsum("ck,kyx->cyx", mixing, (seen.planes - level).astype(_REAL)), low.shape)
    scene = np.ascontiguousarray(scene / _RELAXATION)  # So the first turn starts every state at the picture itself.
    blurred, prior, adjoint = scene.copy(), np.empty_like(scene), frame.response.conj()
    data_state, block_state, slope_state = (
        np.zeros_like(scene),
        np.zeros_like(scene),
        np.zeros((2, *scene.shape), _REAL),
    )

    for turn in range(turns):
        boost = _HEAD_START ** max(1 - 2 * turn / turns, 0)
        if 2 * turn < turns + 2:
            gain = 1 / (firmness + boost * priors.stiffness)
        reach = boost * _OUTLIER * models[0].noise / _PENALTY
        fit_data(blurred, data_state, scale, low, high, mixing, _RELAXATION, 1 / (1 + _PENALTY), reach)
        slope_weights, block_weights = boost * priors.slope_weights, boost * priors.block_weights
        shrink_gradient(prior, slope_state, scale, scene, priors.slope_thresholds, slope_weights, _RELAXATION)
        shrink_blocks(prior, block_state, scale, scene, priors.block_thresholds, block_weights, _RELAXATION, turn)
        for channel in range(len(scene)):
            spectrum = frame.forward(blurred[channel])
            spectrum *= adjoint
            spectrum += frame.forward(prior[channel])
            spectrum *= gain[channel]
            blurred[channel] = frame.inverse(spectrum * frame.response)
            scene[channel] = frame.inverse(spectrum)
        progress((turn + 1) / turns)
    return np.asarray(np.einsum("ck,cyx->kyx", mixing, scene[:, *frame.window]) + level)
