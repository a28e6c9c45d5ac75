"""The methods against each other on one image: the distance and timing tables of Cunha, Teixeira and Velho."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..filters.methods import METHODS, find_method
from ..filters.smoother import Smoother
from ..words import parse_within

TIMED_VARIANCES = (1.0, 3.0, 27.0, 243.0)


@dataclass(frozen=True)
class Variant:
    """A method, with its gamma."""

    method: str
    gamma: float = 0

    def __str__(self) -> str:
        fraction = Fraction(self.gamma).limit_denominator(9)
        gamma = fraction if float(fraction) == self.gamma else f"{self.gamma:g}"
        return f"{self.method}, gamma {gamma}" if self.gamma else self.method

    def blur(self, image: Array, variance: float, extension: str) -> Array:
        return Smoother.of(self.method, extension, gamma=self.gamma or None).apply(image, [variance])


@dataclass(frozen=True)
class Distance:
    a: str
    b: str
    variance: float
    extension: str
    mse: float
    paper: float | None = None
    """The paper's figure, on its own copy of Lenna."""


_SAMPLED, _CROSSED, _DERICHE, _SPLINE = map(Variant, ("sampled", "crossed", "deriche", "spline"))
_PAPER_ROWS = (
    (_SAMPLED, _CROSSED, 3.0, "mirror", 0.115),
    (_SAMPLED, _CROSSED, 27.0, "mirror", 0.003),
    (_SAMPLED, _DERICHE, 3.0, "zero", 0.00005),
    (_SAMPLED, _DERICHE, 27.0, "mirror", 0.00005),
    (_SAMPLED, _SPLINE, 3.0, "mirror", 0.100),
    (_CROSSED, _SPLINE, 27.0, "mirror", 0.265),
    (_CROSSED, Variant("generator"), 27.0, "mirror", 0.0044),
    (_CROSSED, Variant("generator", 1 / 3), 27.0, "mirror", 0.0029),
    (Variant("generator", 1 / 3), Variant("crossed", 1 / 3), 27.0, "mirror", 5.074),
)


def variants(methods: Sequence[str] | None, gammas: Sequence[float] | None) -> list[Variant]:
    """Each method, at each gamma if it has one."""
    chosen = [find_method(name) for name in (methods.split(",") if isinstance(methods, str) else methods or METHODS)]
    gammas = [] if gammas is None else [parse_within(gamma, "gamma", 0, 1) for gamma in np.ravel(gammas).tolist()]
    if gammas and not any("gamma" in method.options for method in chosen):
        raise InputError("none of these methods uses gamma; leave it out, or add crossed or generator")
    made = [Variant(method.name, gamma) for method in chosen for gamma in ("gamma" in method.options and gammas) or [0]]
    return list(dict.fromkeys(made))


def paper_table(image: Array, extension: str | None) -> list[Distance]:
    precise = image.astype(np.float64)
    blurred = lru_cache(maxsize=2)(lambda variant, variance, border: variant.blur(precise, variance, border))
    return [
        Distance(
            str(a), str(b), variance, border, _mse(blurred(a, variance, border), blurred(b, variance, border)), paper
        )
        for a, b, variance, usual, paper in _PAPER_ROWS
        for border in [extension or usual]
    ]


def all_pairs(image: Array, compared: Sequence[Variant], variances: Sequence[float], extension: str) -> list[Distance]:
    precise = image.astype(np.float64)
    distances = []
    for variance in variances:
        results = {variant: variant.blur(precise, variance, extension) for variant in compared}
        distances += [
            Distance(str(a), str(b), variance, extension, _mse(results[a], results[b]))
            for a, b in combinations(compared, 2)
        ]
    return distances


def _mse(first: Array, second: Array) -> float:
    known = np.isfinite(first)
    return float(np.mean((first[known] - second[known]) ** 2)) if known.any() else float("nan")


def seconds(image: Array, variant: Variant, variance: float, extension: str) -> float:
    """The best of three runs."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        variant.blur(image, variance, extension)
        times.append(time.perf_counter() - start)
    return min(times)
