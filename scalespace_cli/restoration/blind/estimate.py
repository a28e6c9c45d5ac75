"""Blur estimation by model selection, among parametric kernels, free-form camera shake, and no blur."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...support.arrays import Array
from ...support.progress import Progress, map_with_progress, portion
from ..noise import fine_noise, periodogram_without_clipping, unclipped_weight
from ..observation import Observation
from ..padded_grid import UNKNOWN
from ..psf import parse_known_psf, psf_weights, without_tails
from ..spectral_model import NoisePrior
from .camera_shake import Pyramid, estimate_shake
from .likelihood import NO_BLUR, SpectralLikelihood, has_sharp_part
from .parametric import Cepstrum, best_near, principal_sigmas

_MIN_SIDE = 32  # A smaller image has too little data to estimate a blur from.
# Starting levels, as fractions of the pyramid's depth. Any one start may end in a local minimum.
_STARTS = (1, 0.7, 0.4)
_MIN_SCORE = 0.025  # A log-likelihood ratio. On sharp images, all but near-identity kernels score less.
_MIN_SMALL_KERNEL_SCORE = 0.08  # A small free-form kernel needs more, since one fits even a sharp image.
_PARAMETRIC_BONUS = 0.015  # A parametric kernel has too few parameters to overfit.
_AGREEMENT_BONUS = 0.02
_MIN_GAUSSIAN_SIGMA, _SMALL_KERNEL_SIGMA = 1.4, 2.2  # In pixels.
# The blur that even a sharp photograph has. A fitted Gaussian includes it, but removing it would cause ringing.
_INTRINSIC_SIGMA = 0.8
_MAX_KERNEL_ENERGY = 0.15  # A kernel whose squared weights sum to more is nearly the identity.


@dataclass(frozen=True, eq=False)
class BlurEstimate:
    psf: Array
    notation: str | None
    """As in `motion:15,30`; None for a free-form kernel."""
    refusal: str | None = None
    """The reason to leave the image unchanged, if there is one."""


_NOT_FOUND = BlurEstimate(NO_BLUR, "none", "no blur was found that explains it")
_NOT_UNIFORM = BlurEstimate(
    NO_BLUR, "none", "a part of it is sharp, and would be spoilt by undoing the blur of the rest"
)


def estimate_blur(observation: Observation, progress: Progress) -> BlurEstimate:
    colours = observation.part(observation.groups(colours_together=True)[0])
    grey, clipped = colours.mixed(0), colours.clipped
    if min(grey.shape) < _MIN_SIDE or grey.min() == grey.max():
        return _NOT_FOUND
    noise_floor, weight = colours.quantisation_noise(0), unclipped_weight(clipped)
    noise = NoisePrior(noise_floor, math.inf, max(fine_noise(grey), noise_floor), log_sigma=3)
    likelihood = SpectralLikelihood(grey, weight, noise, finest=0.25 if observation.is_jpeg else 0.4)
    pyramid = Pyramid(grey, clipped, noise.mode)

    starts = sorted({round(pyramid.levels * start) for start in _STARTS})
    shakes = map_with_progress(partial(estimate_shake, pyramid), starts, portion(progress, 0, 0.85))
    spectrum = periodogram_without_clipping(grey, 512 if min(grey.shape) < 2000 else 1024, weight)
    cepstrum = Cepstrum(spectrum, noise_floor if observation.is_jpeg else 0)
    parametric = _parametric_candidates(cepstrum, shakes[0], likelihood, grey.shape)

    best = _select([*parametric, *(BlurEstimate(shake, None) for shake in shakes)], likelihood, pyramid)
    if best is None:
        return _NOT_FOUND
    return _NOT_UNIFORM if has_sharp_part(grey, weight, best.psf) else best


def _parametric_candidates(
    cepstrum: Cepstrum, shake: Array, likelihood: SpectralLikelihood, size: tuple[int, ...]
) -> list[BlurEstimate]:
    def candidate(notation: str) -> BlurEstimate:
        return BlurEstimate(without_tails(psf_weights(parse_known_psf(notation), size, UNKNOWN), 1e-4), notation)

    def best_size(name: str, guess: float) -> float:
        octave = likelihood.octave_for(without_tails(candidate(f"{name}:{guess}").psf, 1e-2))
        return best_near(guess, lambda each: -likelihood.in_octave(candidate(f"{name}:{each}").psf, octave))

    found = [candidate(motion)] if (motion := cepstrum.motion()) else []
    if (radius := cepstrum.disc_radius()) < min(size) / 8:
        found.append(candidate(f"disk:{best_size('disk', radius):g}"))
    if 0.8 < (across := principal_sigmas(shake)[1]) < min(size) / 16:
        sigma = best_size("gaussian", 1.1 * across)  # The free-form estimate lacks the faint tails.
        if sigma > _MIN_GAUSSIAN_SIGMA:
            found.append(candidate(f"gaussian:{round(math.sqrt(sigma**2 - _INTRINSIC_SIGMA**2), 2):g}"))
    return found


def _select(candidates: list[BlurEstimate], likelihood: SpectralLikelihood, pyramid: Pyramid) -> BlurEstimate | None:
    """Shortlist by spectral likelihood, then penalise by the cost of each candidate's latent image.

    The spectrum alone cannot tell a blur from a periodic pattern in the scene, but the sparsity of edges can.
    """
    octaves = {likelihood.octave_for(each.psf) for each in candidates if not each.notation}
    scores = {
        each: likelihood.score(each.psf, *octaves) + _complexity_adjustment(each, candidates) for each in candidates
    }
    shortlist = [each for each, score in scores.items() if score > _MIN_SCORE]
    if not shortlist:
        return None
    patch = pyramid.patch(0, tuple(np.max([each.psf.shape for each in shortlist], axis=0)))
    unblurred = patch.cost(NO_BLUR, pyramid.edge_cost)
    for each in shortlist:
        scores[each] -= _sparsity_penalty(each, patch.cost(each.psf, pyramid.edge_cost) / unblurred)
    best = max(shortlist, key=lambda each: scores[each] + (_PARAMETRIC_BONUS + _AGREEMENT_BONUS) * bool(each.notation))
    return best if scores[best] > _required_score(best) else None


def _complexity_adjustment(candidate: BlurEstimate, candidates: list[BlurEstimate]) -> float:
    """A correction to the score for overfitting, which grows with the number of free weights.

    Real shake gives similar kernels from several starts, whereas a kernel fitted to a pattern in the scene grows to
    fill the support of each start.
    """
    if candidate.notation:
        return _PARAMETRIC_BONUS
    others = (each for each in candidates if each is not candidate and not each.notation)
    confirmed = any(
        np.allclose(principal_sigmas(each.psf), principal_sigmas(candidate.psf), rtol=0.12, atol=0.2) for each in others
    )
    size_penalty = 0.01 * max(math.log2(max(candidate.psf.shape) / 25), 0)
    return (_AGREEMENT_BONUS if confirmed else -_AGREEMENT_BONUS) - size_penalty


def _sparsity_penalty(candidate: BlurEstimate, cost: float) -> float:
    """`cost` is relative to that of no blur. Free-form kernels were fitted to minimise it, so their limit is lower."""
    weight, max_cost = (0.02, 2.2) if candidate.notation else (0.1, 1.3)
    return weight * math.log(cost) if cost < max_cost else math.inf


def _required_score(candidate: BlurEstimate) -> float:
    if candidate.notation:
        return _MIN_SCORE
    if (candidate.psf**2).sum() > _MAX_KERNEL_ENERGY:
        return math.inf
    return _MIN_SMALL_KERNEL_SCORE if principal_sigmas(candidate.psf)[0] < _SMALL_KERNEL_SIGMA else _MIN_SCORE
