"""Comparison of the methods on one image: the distance and timing tables of Cunha, Teixeira and Velho."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np

from ..filters.gaussian import Gaussian
from ..filters.methods import METHODS, find_method
from ..filters.scales import variances_from
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.parsing import parse_within
from ..support.progress import Progress
from ..support.threads import spans

PAIRED_VARIANCES = (3.0, 27.0)
TIMED_VARIANCES = (1.0, 3.0, 27.0, 243.0)
LARGEST_VARIANCE = 10**10
"""Beyond this, building the kernels takes far longer than applying them."""

_PRECISE = np.dtype(np.float64)
_HELD_SAMPLES = 1 << 23
_STRIP_SAMPLES = 1 << 16


@dataclass(frozen=True)
class Variant:
    """A method, with its gamma."""

    method: str
    gamma: float = 0

    def __str__(self) -> str:
        fraction = Fraction(self.gamma).limit_denominator(9)
        gamma = fraction if float(fraction) == self.gamma else f"{self.gamma:g}"
        return f"{self.method}, gamma {gamma}" if self.gamma else self.method

    def blur(self, image: Array, variance: float, extension: str, dtype: np.dtype | None = None) -> Array:
        return Gaussian.of(self.method, extension, gamma=self.gamma or None).at(variance).apply(image, dtype)


@dataclass(frozen=True)
class Distance:
    a: str
    b: str
    variance: float
    extension: str
    mse: float
    paper: float | None = None
    """The paper's figure, on its own copy of Lenna."""


class _Row(NamedTuple):
    a: Variant
    b: Variant
    variance: float
    extension: str
    paper: float | None = None


_SAMPLED, _CROSSED, _DERICHE, _SPLINE = map(Variant, ("sampled", "crossed", "deriche", "spline"))
_PAPER_ROWS = (
    _Row(_SAMPLED, _CROSSED, 3.0, "mirror", 0.115),
    _Row(_SAMPLED, _CROSSED, 27.0, "mirror", 0.003),
    _Row(_SAMPLED, _DERICHE, 3.0, "zero", 0.00005),
    _Row(_SAMPLED, _DERICHE, 27.0, "mirror", 0.00005),
    _Row(_SAMPLED, _SPLINE, 3.0, "mirror", 0.100),
    _Row(_CROSSED, _SPLINE, 27.0, "mirror", 0.265),
    _Row(_CROSSED, Variant("generator"), 27.0, "mirror", 0.0044),
    _Row(_CROSSED, Variant("generator", 1 / 3), 27.0, "mirror", 0.0029),
    _Row(Variant("generator", 1 / 3), Variant("crossed", 1 / 3), 27.0, "mirror", 5.074),
)


def variants(methods: Sequence[str] | None, gammas: Sequence[float] | None) -> list[Variant]:
    """Each method, at each gamma if it has one."""
    chosen = [find_method(name) for name in (methods.split(",") if isinstance(methods, str) else methods or METHODS)]
    gammas = [] if gammas is None else [parse_within(gamma, "gamma", 0, 1) for gamma in np.ravel(gammas).tolist()]
    if gammas and not any("gamma" in method.options for method in chosen):
        raise InputError("none of these methods uses gamma; leave it out, or add crossed or generator")
    made = [Variant(method.name, gamma) for method in chosen for gamma in ("gamma" in method.options and gammas) or [0]]
    return list(dict.fromkeys(made))


def checked_variances(variances: Sequence[float] | None) -> tuple[float, ...]:
    checked = variances_from(PAIRED_VARIANCES if variances is None else variances, None)
    if max(checked, default=0) > LARGEST_VARIANCE:
        raise InputError(f"methods are compared up to a variance of {LARGEST_VARIANCE:,}; use smaller variances")
    return checked


def distances(
    image: Array,
    methods: Sequence[str] | None = None,
    variances: Sequence[float] | None = None,
    gammas: Sequence[float] | None = None,
    extension: str | None = None,
    progress: Progress = lambda share: None,
) -> list[Distance]:
    """The paper's nine rows, or every pair if methods, variances or gammas are given."""
    if methods is None and variances is None and gammas is None:
        rows = [row._replace(extension=extension or row.extension) for row in _PAPER_ROWS]
        return _measured(image, rows, progress)
    compared = variants(methods, gammas)
    if len(compared) < 2:
        raise InputError("one method has nothing to be compared with; give two, or two values of gamma")
    return all_pairs(image, compared, checked_variances(variances), extension or "mirror", progress)


def all_pairs(
    image: Array,
    compared: Sequence[Variant],
    variances: Sequence[float],
    extension: str,
    progress: Progress = lambda share: None,
) -> list[Distance]:
    rows = [_Row(a, b, variance, extension) for variance in variances for a, b in combinations(compared, 2)]
    return _measured(image, rows, progress)


def _measured(image: Array, rows: Sequence[_Row], progress: Progress) -> list[Distance]:
    """Measure the rows one channel at a time, keeping few of the large float64 results in memory at once."""
    channels, distinct = image.shape[-1], list(dict.fromkeys(rows))
    held = max(_HELD_SAMPLES // (image.size // channels), 3)
    squares, counts = dict.fromkeys(rows, 0.0), dict.fromkeys(rows, 0)
    for channel in range(channels):
        plane = np.ascontiguousarray(image[..., channel, None])
        for done, (row, row_squares, count) in enumerate(_sums(plane, distinct, held), 1):
            squares[row] += row_squares
            counts[row] += count
            progress((channel + done / len(distinct)) / channels)
    means = {row: squares[row] / counts[row] if counts[row] else math.nan for row in rows}
    return [Distance(str(row.a), str(row.b), row.variance, row.extension, means[row], row.paper) for row in rows]


def _sums(plane: Array, rows: Sequence[_Row], held: int) -> Iterator[tuple[_Row, float, int]]:
    """Yield each row with its sum of squares and its sample count, in the order that needs the fewest blurs."""
    for scale, same_scale in groupby(rows, lambda row: (row.variance, row.extension)):
        waiting = list(same_scale)
        while waiting:
            firsts = list(dict.fromkeys(row.a for row in waiting))[:held]
            results = {variant: variant.blur(plane, *scale, _PRECISE) for variant in firsts}
            now, waiting = [row for row in waiting if row.a in firsts], [row for row in waiting if row.a not in firsts]
            for variant in dict.fromkeys(row.b for row in now):
                second = results[variant] if variant in results else variant.blur(plane, *scale, _PRECISE)
                yield from ((row, *_squares(results[row.a], second)) for row in now if row.b == variant)
                del second
            results.clear()


def _squares(first: Array, second: Array) -> tuple[float, int]:
    total, count = 0.0, 0
    for rows in spans(len(first), _STRIP_SAMPLES // first[0].size):
        known = np.isfinite(first[rows])
        difference = first[rows][known] - second[rows][known]
        total, count = total + float(np.einsum("i,i", difference, difference)), count + len(difference)
    return total, count


def seconds(image: Array, variant: Variant, variance: float, extension: str) -> float:
    """The best of three runs."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        variant.blur(image, variance, extension)
        times.append(time.perf_counter() - start)
    return min(times)
