"""The robust restoration of a photograph. It finds the latent (sharp) image f that minimises the sum of four terms:

- The Huber loss between `h * f` and the image, which limits the influence of outliers. A clipped sample is a one-sided
  bound, and a sample that is missing or outside the frame is ignored.
- The total variation (TV) of f, which keeps edges sharp and suppresses ringing.
- The sparsity of the DCT of its 8 x 8 blocks, which preserves texture and smooth shading.
- A quadratic penalty on frequencies where the scene should have little power, or where PSF error matters most.

Douglas-Rachford splitting alternates between a proximal step for each of the first three (native/restoration.py) and
one linear solve by FFT. The weights were fitted on ten images, under the conditions of the benchmark.
"""

from collections.abc import Sequence

import numpy as np

from ..filters.extension import Extension
from ..native.restoration import BLOCK, fit_data, shrink_blocks, shrink_gradient
from ..support.arrays import Array
from ..support.progress import Progress
from .noise import NoiseCurve, fit_channels
from .observation import Observation
from .padded_grid import UNKNOWN, PaddedGrid, gradient_power, pad_smoothly
from .settings import Settings
from .spectral_model import SpectralModel, sensitivity
from .tiles import restore_in_tiles
from .total_variation import noise_gain_factor

_ITERATIONS = 18
_PENALTY = 0.3  # The splitting penalty of the data term, whose own weight is 1.
_RELAXATION = 1.8
_INITIAL_BOOST = 10  # The priors start this many times stronger, so that the borders converge in a few iterations.
_HUBER_THRESHOLD = 1.8  # In standard deviations of the noise.
_CHROMA_REGULARISATION = 1.5  # Chroma noise looks worse than blurred chroma.
_SMOOTH_GRADIENT = 1.5  # A scene counts as smooth if its RMS gradient is below this many times the noise.
_TV_WEIGHT, _DCT_WEIGHT, _SPECTRAL_WEIGHT, _PSF_ERROR_WEIGHT = 0.17, 0.9, 0.1, 0.2  # The weights of the priors.
_JPEG_DCT_WEIGHT = 5.4  # JPEG errors are isolated DCT coefficients, which TV mistakes for texture.
_BLOCK_THRESHOLD = 3.0  # Times the geometric mean of the noise and the RMS gradient.
_REAL = np.dtype(np.float32)


def restore_photograph(
    observation: Observation, psf: Array, extension: Extension, settings: Settings, progress: Progress
) -> list[float]:
    """Restore one channel or three colours in place. Returns the noise level of each."""
    models, curve = fit_channels(observation, psf, settings.noise, fit_psf_error=True), NoiseCurve.of(observation)

    def solve(tile: Observation, advance: Progress) -> Array:
        return _solve(tile, psf, models, curve, settings.iterations or _ITERATIONS, advance)

    restore_in_tiles(observation, psf, extension, solve, progress)
    # The data hardly constrain values beyond these.
    np.clip(observation.planes, observation.black, observation.white, out=observation.planes)
    return [model.noise for model in models]


class _Priors:
    """Each channel's shrinkage thresholds, and its splitting penalties relative to that of the data term."""

    def __init__(self, models: Sequence[SpectralModel], grid: PaddedGrid, *, jpeg: bool) -> None:
        channel_factor = np.array([1, _CHROMA_REGULARISATION, _CHROMA_REGULARISATION][: len(models)])
        noise = channel_factor * [model.noise for model in models]
        rms_gradient = np.maximum([model.gradient for model in models], noise / 10)
        # If noise hides the edges, rely on the spectral prior.
        smooth = 0.8 / (1 + (rms_gradient / noise / _SMOOTH_GRADIENT) ** 2)
        strength = (1 - smooth) * noise_gain_factor(grid.psf) / _PENALTY
        self.tv_thresholds = rms_gradient.astype(_REAL)
        self.tv_weights = (strength * _TV_WEIGHT * (noise / rms_gradient) ** 1.5).astype(_REAL)
        self.block_thresholds = (_BLOCK_THRESHOLD * np.sqrt(noise * rms_gradient)).astype(_REAL)
        dct_weight = _JPEG_DCT_WEIGHT if jpeg else _DCT_WEIGHT
        self.block_weights = (strength * dct_weight * (noise / self.block_thresholds) ** 2).astype(_REAL)

        gradient_gain = gradient_power(grid.shape, _REAL)
        self.regularisation = np.stack([model.regulariser(grid.shape, _REAL) for model in models])
        """What the priors add to the denominator of the linear solve at each frequency."""
        self.regularisation *= ((_SPECTRAL_WEIGHT + smooth) / _PENALTY * channel_factor**2).astype(_REAL)[:, None, None]
        self.regularisation += self.tv_weights[:, None, None] * gradient_gain + self.block_weights[:, None, None]


def _solve(
    observation: Observation,
    psf: Array,
    models: Sequence[SpectralModel],
    curve: NoiseCurve | None,
    iterations: int,
    progress: Progress,
) -> Array:
    grid = PaddedGrid(observation.planes.shape[1:], psf, UNKNOWN, _REAL, gap=8, block=BLOCK)
    priors, mixing = _Priors(models, grid, jpeg=observation.is_jpeg), observation.mixing.astype(_REAL)
    data_weight = grid.power
    if models[0].psf_error:
        error_weight = _PSF_ERROR_WEIGHT / _PENALTY * models[0].psf_error
        data_weight = data_weight + error_weight * sensitivity(psf, grid.shape, _REAL)
    scale = np.ones(grid.shape, _REAL) if curve is None else pad_smoothly(curve.over(observation.mixed(0)), grid.shape)

    # Subtracted, so that float32 suffices for values far from zero.
    level = observation.planes.mean(axis=(1, 2), keepdims=True)
    low, high = (
        grid.padded(bound - level, end) for bound, end in zip(observation.bounds(), (-np.inf, np.inf), strict=True)
    )
    latent = pad_smoothly(np.einsum("ck,kyx->cyx", mixing, (observation.planes - level).astype(_REAL)), low.shape)
    # The first iteration multiplies by `_RELAXATION`, and so starts every state at the image itself.
    latent = np.ascontiguousarray(latent / _RELAXATION)
    blurred, prior, adjoint = latent.copy(), np.empty_like(latent), grid.response.conj()
    data_state, block_state = np.zeros_like(latent), np.zeros_like(latent)
    tv_state = np.zeros((2, *latent.shape), _REAL)

    for iteration in range(iterations):
        boost = _INITIAL_BOOST ** max(1 - 2 * iteration / iterations, 0)
        if 2 * iteration < iterations + 2:
            gain = 1 / (data_weight + boost * priors.regularisation)
        max_step = boost * _HUBER_THRESHOLD * models[0].noise / _PENALTY
        fit_data(blurred, data_state, scale, low, high, mixing, _RELAXATION, 1 / (1 + _PENALTY), max_step)
        tv_weights, block_weights = boost * priors.tv_weights, boost * priors.block_weights
        shrink_gradient(prior, tv_state, scale, latent, priors.tv_thresholds, tv_weights, _RELAXATION)
        shrink_blocks(prior, block_state, scale, latent, priors.block_thresholds, block_weights, _RELAXATION, iteration)
        for channel in range(len(latent)):
            spectrum = grid.forward(blurred[channel])
            spectrum *= adjoint
            spectrum += grid.forward(prior[channel])
            spectrum *= gain[channel]
            blurred[channel] = grid.inverse(spectrum * grid.response)
            latent[channel] = grid.inverse(spectrum)
        progress((iteration + 1) / iterations)
    return np.asarray(np.einsum("ck,cyx->kyx", mixing, latent[:, *grid.window]) + level)
