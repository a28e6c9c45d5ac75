"""The notation for kernels and point-spread functions. Element `n // 2` of a kernel is its centre."""

import cmath
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.errors import InputError
from ..support.parsing import choose, parse_number, parse_positive, parse_whole, parse_within
from .methods.crossed import poisson_kernel
from .separable import trim_margins

_LARGEST = 100_000
_LARGEST_DENSE = 2_000
_GEOMETRY = re.compile(r"\s*(\d+)(?:[xX](\d+))?(?:\+(\d+)\+(\d+))?([@<>^]?)\s*:")  # ImageMagick's WxH+X+Y:


@dataclass(frozen=True, eq=False)
class Dense:
    """A kernel given by all its weights."""

    weights: Array


@dataclass(frozen=True, eq=False)
class BothAxes:
    """One row of weights, applied along each axis."""

    weights: Array


class OneSided(NamedTuple):
    """`Re(gain * pole**n)` for n >= 0."""

    pole: complex
    gain: complex = 1


class Turbulence(NamedTuple):
    """Atmospheric blur, defined by its transfer function. Its tails are so long that its weights depend on the grid."""

    strength: float

    def on_grid(self, shape: tuple[int, int]) -> Array:
        squared = np.fft.fftfreq(shape[0])[:, None] ** 2 + np.fft.rfftfreq(shape[1]) ** 2
        return np.fft.fftshift(np.fft.irfft2(np.exp(-self.strength * squared ** (5 / 6)), shape))


Kernel = Dense | BothAxes | OneSided | Turbulence
KernelLike = str | ArrayLike | Kernel


def motion(length: float, angle: float = 0) -> Array:
    """The area that a line one pixel wide covers in each pixel, at `angle` degrees anticlockwise."""
    direction = cmath.rect(1, -math.radians(angle))  # Rows run downwards.
    along, across = round(direction.imag, 15), round(direction.real, 15)
    y, x = (np.arange(-reach, reach + 1.0) for reach in (int(abs(part) * length / 2) + 2 for part in (along, across)))
    weights = np.zeros((len(y), len(x)))
    for offset in (np.arange(16) - 7.5) / 16:
        # The length of one of 16 thin parallel lines that falls within each pixel.
        (top, bottom), (left, right) = (_crossings(y - offset * across, along), _crossings(x + offset * along, across))
        enters, leaves = np.maximum(top[:, None], left), np.minimum(bottom[:, None], right)
        weights += np.maximum(np.minimum(leaves, length / 2) - np.maximum(enters, -length / 2), 0) / 16
    return _cropped(weights + np.flip(weights))


def _crossings(centres: Array, speed: float) -> tuple[Array, Array]:
    with np.errstate(divide="ignore"):
        times = np.sort([(centres - 0.5) / speed, (centres + 0.5) / speed], axis=0)
    return times[0], times[1]


def disk(radius: float) -> Array:
    """The exact area of a disc in each pixel."""
    reach = math.ceil(radius)
    edges = np.arange(-reach - 0.5, reach + 1) / radius
    x, y = np.meshgrid(*[np.minimum(np.abs(edges), 1)] * 2)

    def under_arc(position: Array) -> Array:
        return np.asarray((position * np.sqrt(1 - position**2) + np.arcsin(position)) / 2)

    flat = np.minimum(x, np.sqrt(1 - y**2))
    from_centre = (flat * y + under_arc(x) - under_arc(flat)) * np.outer(np.sign(edges), np.sign(edges))
    return _cropped(np.diff(np.diff(from_centre, axis=0), axis=1))


def _cropped(weights: Array) -> Array:
    """`weights` with rounding residue set to zero, and empty margins removed."""
    return trim_margins(np.where(weights > 1e-9 * weights.max(), weights, 0), 0)


def _motion(length: str, angle: str = "0") -> Kernel:
    size = parse_within(parse_positive(length, "the length"), "the length", 0, _LARGEST_DENSE)
    return Dense(motion(max(size, 1e-30), parse_number(angle, "the angle")))


def _disk(radius: str) -> Kernel:
    return Dense(disk(max(parse_within(parse_positive(radius, "the radius"), "the radius", 0, _LARGEST_DENSE), 0.5)))


def _box(size: str) -> Kernel:
    width, cross, height = size.lower().partition("x")
    sides = [parse_whole(side, "the size of a box", 1, _LARGEST) for side in ([height, width] if cross else [width])]
    if math.prod(sides) > _LARGEST_DENSE**2:
        raise InputError(f"box:{size} is too large for one kernel; apply box:{width}x1 and then box:1x{height}")
    return Dense(np.ones(sides)) if cross else BothAxes(np.ones(sides))


def _binomial(width: str) -> Kernel:
    power = parse_whole(width, "the width", 1, 501) - 1
    if power % 2:
        raise InputError(f"a binomial kernel has an odd width; use {power} or {power + 2}")
    return BothAxes(np.array([math.comb(power, k) for k in range(power + 1)], float))


def _gaussian(sigma: str) -> Kernel:
    return BothAxes(poisson_kernel(parse_within(sigma, "sigma", 0, _LARGEST) ** 2, 5e-11))


def _pole(size: str, angle: str = "0") -> complex:
    radius = parse_number(size, "the ratio")
    if abs(radius) >= 1:
        raise InputError(f"a ratio of {radius:g} never dies away; use one between -1 and 1")
    return cmath.rect(radius, parse_number(angle, "theta"))


def _derivative(smoothing: list[float], axis: str) -> Kernel:
    """Positive where the image brightens to the right or downwards. Convolution flips the weights."""
    weights = np.outer(smoothing, [1.0, 0, -1])
    return Dense(weights if choose(axis, ("x", "y"), "axis") == "x" else weights.T.copy())


_NAMED: dict[str, tuple[str, Callable[..., Kernel]]] = {
    "motion": ("motion:L[,ANGLE]", _motion),
    "box": ("box:N or box:WxH", _box),
    "binomial": ("binomial:U", _binomial),
    "gaussian": ("gaussian:SIGMA", _gaussian),
    "disk": ("disk:RADIUS", _disk),
    "turbulence": ("turbulence:K", lambda strength: Turbulence(parse_within(strength, "K"))),
    "laplacian": ("laplacian", lambda: Dense(np.array([[0.0, 1, 0], [1, -4, 1], [0, 1, 0]]))),
    "sobel": ("sobel:x or sobel:y", lambda axis: _derivative([1, 2, 1], axis)),
    "scharr": ("scharr:x or scharr:y", lambda axis: _derivative([3, 10, 3], axis)),
    "sharpen": ("sharpen", lambda: Dense(np.array([[0.0, -1, 0], [-1, 5, -1], [0, -1, 0]]))),
    "emboss": ("emboss", lambda: Dense(np.array([[2.0, 1, 0], [1, 1, -1], [0, -1, -2]]))),
    "geometric": ("geometric:B", lambda ratio: OneSided(_pole(ratio))),
    "cosine": ("cosine:R,THETA", lambda ratio, theta: OneSided(_pole(ratio, theta))),
    "sine": ("sine:R,THETA", lambda ratio, theta: OneSided(_pole(ratio, theta), -1j * _pole(ratio, theta))),
}


def is_notation(text: str) -> bool:
    """Whether `text` looks like a name or like typed rows, rather than like a path."""
    named_or_typed = r"\s*[A-Za-z]+\s*(:[^\\]*)?|[-+.\deE/,;\s]*|[^,;]*[\d.]\s*[,;].*"
    return bool(re.fullmatch(named_or_typed, text) or _GEOMETRY.match(text))


def parse_kernel(kernel: KernelLike, *, volume: bool = False) -> Kernel:
    """Read a name such as `motion:15,30`, typed rows such as `1,2,1;2,4,2;1,2,1`, or an array.

    For a `volume` the array may have three axes.
    """
    if isinstance(kernel, Kernel):
        return kernel
    if not isinstance(kernel, str):
        return _dense(kernel, 3 if volume else 2)
    if not kernel.strip()[:1].isalpha():
        return _typed(kernel)
    name, _, arguments = kernel.partition(":")
    usage, make = _NAMED[choose(name, _NAMED, "kernel")]
    try:
        return make(*(arguments.split(",") if arguments else ()))
    except TypeError:
        fault = "has the wrong number of values" if arguments else "is incomplete"
        raise InputError(f"the kernel {kernel!r} {fault}; write {usage}") from None


def _typed(text: str) -> Dense:
    if geometry := _GEOMETRY.match(text):
        return _with_geometry(geometry)
    spaced = None if ";" in text else _spaced_rows(text)
    rows = spaced or [_words(row) for row in text.split(";") if row.strip()]
    if len(set(map(len, rows))) > 1:
        raise InputError(f"the rows of the kernel {text!r} differ in length; give each the same number of weights")
    kernel = _dense([[parse_number(weight, "a weight") for weight in row] for row in rows])
    return _with_origin(kernel.weights) if spaced else kernel


def _words(row: str) -> list[str]:
    return re.split(r"\s*,\s*|\s+", row.strip())


def _spaced_rows(text: str) -> list[list[str]] | None:
    """The rows of a kernel in ImageMagick's spelling, where only the spacing shows them."""
    # A line break or a space between lists must end a row. After a comma, it does so only if that makes a square.
    for gap, if_square in ((r"(?<![,\s])\s*\n", False), (r"(?<![,\s])\s+(?![,\s])", False), (r",\s+|\s\s+", True)):
        rows = [_words(row) for row in re.split(gap, text.strip())]
        lengths = set(map(len, rows))
        if len(rows) > 1 and min(lengths) > 1 and (not if_square or lengths == {len(rows)}):
            return rows
    return None


def _with_geometry(geometry: re.Match[str]) -> Dense:
    """As in `3x3: 0,-1,0 -1,5,-1 0,-1,0`. A weight of `-` or `nan` is no part of the kernel."""
    across, down, left, top, rotated = geometry.groups()
    width, height = (parse_whole(side, "the size of a kernel", 1, _LARGEST) for side in (across, down or across))
    listed = geometry.string[geometry.end() :].rstrip(",; \t\r\n")
    if rotated or ":" in listed:
        raise InputError("that is a list of several of ImageMagick's kernels; apply them one at a time")
    words = _words(listed.replace(";", ",")) if listed else []
    if len(words) != width * height:
        raise InputError(
            f"a kernel of {width}x{height} has {width * height} weights, not {len(words)}; count them again"
        )
    weights = np.reshape(
        [0.0 if w.lower() in ("-", "nan") else parse_number(w, "a weight") for w in words], (height, width)
    )
    if left is None:
        return _with_origin(weights)
    return _with_origin(
        weights, [parse_whole(top, "the origin's Y", 0, height - 1), parse_whole(left, "the origin's X", 0, width - 1)]
    )


def _with_origin(weights: Array, origin: list[int] | None = None) -> Dense:
    """Padded with zeros so that `origin` becomes the centre. ImageMagick's default is `(n - 1) // 2`."""
    origin = origin or [(size - 1) // 2 for size in weights.shape]
    excess = [size - 1 - 2 * place for size, place in zip(weights.shape, origin, strict=True)]
    return Dense(np.pad(weights, [(max(each, 0), max(-each - 1, 0)) for each in excess]))


def _dense(values: ArrayLike, max_axes: int = 2) -> Dense:
    try:
        weights = np.atleast_2d(np.asarray([] if values is None else values, float))
    except (TypeError, ValueError):
        raise InputError("the kernel is no table of numbers; give rows of equal length, or its notation") from None
    if weights.ndim > max_axes or weights.size == 0:
        raise InputError(
            f"the kernel is empty or not a table (shape {weights.shape}); give one or more rows of weights"
        )
    if not np.isfinite(weights).all():
        raise InputError("the kernel holds NaN or infinity; give finite weights")
    if np.abs(weights).max() > np.finfo(float).max / weights.size:
        raise InputError("the kernel's weights are too large to be summed; divide them all by the same number")
    return Dense(weights)


def nonzero_sum(weights: Array) -> float | None:
    """The sum, unless it is zero to within rounding."""
    total = float(weights.sum())
    return total if abs(total) > 1e-7 * np.abs(weights).sum() or (total and total.is_integer()) else None


def wrapped(weights: Array, shape: tuple[int, ...], dtype: np.dtype) -> Array:
    """A kernel on a periodic grid, with its centre at the origin."""
    grid = np.zeros(shape, dtype)
    indices = [(np.arange(size) - size // 2) % length for size, length in zip(weights.shape, shape, strict=True)]
    np.add.at(grid, np.ix_(*indices), weights.astype(dtype))
    return grid
