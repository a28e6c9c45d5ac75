"""The choice among candidates for the blur, of which "no blur" is always one."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...support.arrays import Array
from ...support.progress import Progress, map_with_progress, portion
from ..model import Belief
from ..noise import away_from, cleanest_spectrum, visible_noise
from ..observation import Observation
from ..padded_grid import UNKNOWN
from ..psf import parse_spread, psf_weights, without_tails
from .evidence import NO_BLUR, SpectralEvidence, has_sharp_part
from .shake import Pyramid, find_shake
from .shapes import Cepstrum, best_near, spreads

_SMALLEST = 32  # The side of a picture that can show its blur.
_STARTS = (1, 0.7, 0.4)  # Shares of the pyramid's levels. From any one of them the search may go astray.
_CONVINCING = 0.025  # Evidence; sharp pictures give less to any kernel that is not slight.
_STRIKING = 0.08  # What a small kernel with no notation needs, for even a sharp picture has one.
_SIMPLICITY = 0.015  # What a kernel with a notation is granted, for it cannot have been bent to fit.
_AGREEMENT = 0.02
_SLIGHT_SIGMA, _SMALL_SPREAD = 1.4, 2.2  # In pixels.
_OWN_SIGMA = 0.8  # The softness of a sharp photograph, which a Gaussian's fit takes in. Undoing it would ring.
_SLIGHT_POWER = 0.15  # The sum of the squared weights of a kernel that is little more than a point.


@dataclass(frozen=True, eq=False)
class Finding:
    psf: Array
    notation: str | None
    refusal: str | None = None
    """Why the picture is best left as it is."""


_NOTHING = Finding(NO_BLUR, "none", "no blur was found that explains it")
_UNEVEN = Finding(NO_BLUR, "none", "a part of it is sharp, and would be spoilt by undoing the blur of the rest")


def find_blur(seen: Observation, progress: Progress) -> Finding:
    colours = seen.part(seen.groups(colours_together=True)[0])
    grey, clipped = colours.mixed(0), colours.clipped
    if min(grey.shape) < _SMALLEST or grey.min() == grey.max():
        return _NOTHING
    least, weight = colours.least_noise(0), away_from(clipped)
    noise = Belief(least, math.inf, max(visible_noise(grey), least), spread=3)
    evidence = SpectralEvidence(grey, weight, noise, finest=0.25 if seen.is_jpeg else 0.4)
    pyramid = Pyramid(grey, clipped, noise.likeliest)

    starts = sorted({round(pyramid.levels * start) for start in _STARTS})
    shakes = map_with_progress(partial(find_shake, pyramid), starts, portion(progress, 0, 0.85))
    spectrum = cleanest_spectrum(grey, 512 if min(grey.shape) < 2000 else 1024, weight)
    cepstrum = Cepstrum(spectrum, least if seen.is_jpeg else 0)
    named = _with_notation(cepstrum, shakes[0], evidence, grey.shape)

    best = _most_convincing([*named, *(Finding(shake, None) for shake in shakes)], evidence, pyramid)
    if best is None:
        return _NOTHING
    return _UNEVEN if has_sharp_part(grey, weight, best.psf) else best


def _with_notation(
    cepstrum: Cepstrum, shake: Array, evidence: SpectralEvidence, size: tuple[int, ...]
) -> list[Finding]:
    def named(notation: str) -> Finding:
        return Finding(without_tails(psf_weights(parse_spread(notation), size, UNKNOWN), 1e-4), notation)

    def best_size(name: str, guess: float) -> float:
        octave = evidence.octave_for(without_tails(named(f"{name}:{guess}").psf, 1e-2))
        return best_near(guess, lambda each: -evidence.in_octave(named(f"{name}:{each}").psf, octave))

    found = [named(motion)] if (motion := cepstrum.motion()) else []
    if (radius := cepstrum.disc_radius()) < min(size) / 8:
        found.append(named(f"disk:{best_size('disk', radius):g}"))
    if 0.8 < (across := spreads(shake)[1]) < min(size) / 16:
        sigma = best_size("gaussian", 1.1 * across)  # The search drops a kernel's faint tails.
        if sigma > _SLIGHT_SIGMA:
            found.append(named(f"gaussian:{round(math.sqrt(sigma**2 - _OWN_SIGMA**2), 2):g}"))
    return found


def _most_convincing(candidates: list[Finding], evidence: SpectralEvidence, pyramid: Pyramid) -> Finding | None:
    """The spectrum has the first word. It cannot tell a kernel from a pattern in the scene, but a cartoon can."""
    octaves = {evidence.octave_for(each.psf) for each in candidates if not each.notation}
    scores = {each: evidence.of(each.psf, *octaves) + _allowance(each, candidates) for each in candidates}
    hopeful = [each for each, score in scores.items() if score > _CONVINCING]
    if not hopeful:
        return None
    canvas = pyramid.canvas(0, tuple(np.max([each.psf.shape for each in hopeful], axis=0)))
    unblurred = canvas.cost(NO_BLUR, pyramid.edge_cost)
    for each in hopeful:
        scores[each] -= _objection(each, canvas.cost(each.psf, pyramid.edge_cost) / unblurred)
    best = max(hopeful, key=lambda each: scores[each] + (_SIMPLICITY + _AGREEMENT) * bool(each.notation))
    return best if scores[best] > _needed(best) else None


def _allowance(candidate: Finding, candidates: list[Finding]) -> float:
    """The more weights a kernel was free to choose, the more of its evidence is chance.

    A real shake comes out alike from several starts, but a pattern in the scene grows to fill each one's grid.
    """
    if candidate.notation:
        return _SIMPLICITY
    others = (each for each in candidates if each is not candidate and not each.notation)
    confirmed = any(np.allclose(spreads(each.psf), spreads(candidate.psf), rtol=0.12, atol=0.2) for each in others)
    return (_AGREEMENT if confirmed else -_AGREEMENT) - 0.01 * max(math.log2(max(candidate.psf.shape) / 25), 0)


def _objection(candidate: Finding, cost: float) -> float:
    """`cost` is that of its cartoon over that of no blur. A kernel that was fitted to cartoons must do well by them."""
    weight, most = (0.02, 2.2) if candidate.notation else (0.1, 1.3)
    return weight * math.log(cost) if cost < most else math.inf


def _needed(candidate: Finding) -> float:
    if candidate.notation:
        return _CONVINCING
    if (candidate.psf**2).sum() > _SLIGHT_POWER:
        return math.inf
    return _STRIKING if spreads(candidate.psf)[0] < _SMALL_SPREAD else _CONVINCING
