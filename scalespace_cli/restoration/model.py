"""What a blurred photograph tells of its noise and of the scene's spectrum.

The scene's power falls about as a power of the frequency. The photograph's is that times `|H|^2`, plus
the noise. Fitting this by maximum likelihood (Whittle's) gives Wiener's K at every frequency.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import fft

from ..arrays import Array
from ..filters.kernels import wrapped
from .frame import frequencies

_MOST_TILES = 8  # Along each axis.
# The log of the power is a sum of the terms of `_terms`. Where the data say little, these hold it in place.
_USUAL = np.array([0, -1.2, 0, 0, 0, 0])
_SPREAD = np.array([100, 0.1, 0.02, 0.1, 0.1, 0.1])


def periodogram(plane: Array, side: int) -> tuple[Array, tuple[int, int]]:
    """The power at each frequency, averaged over tapered tiles, and their shape. White noise gives its variance."""
    shape = min(plane.shape[0], side), min(plane.shape[1], side)
    taper = np.outer(*(np.hanning(length + 2)[1:-1] for length in shape))
    corners = [
        np.linspace(0, whole - part, min(1 + round(2 * (whole - part) / part), _MOST_TILES)).astype(int)
        for whole, part in zip(plane.shape, shape, strict=True)
    ]
    total = np.zeros((shape[0], shape[1] // 2 + 1))
    for top, left in product(*corners):
        tile = plane[top : top + shape[0], left : left + shape[1]]
        total += np.abs(fft.rfft2((tile - np.average(tile, weights=taper)) * taper)) ** 2
    return total / (len(corners[0]) * len(corners[1]) * (taper**2).sum()), shape


def tapered_power(psf: Array, shape: tuple[int, int]) -> Array:
    """`|H|^2` as a periodogram sees it: the taper leaks a little into its zeros."""
    power = np.abs(fft.fft2(wrapped(psf, shape, np.dtype(np.float64)))) ** 2
    for axis in (0, 1):
        power = (np.roll(power, 1, axis) + 4 * power + np.roll(power, -1, axis)) / 6
    return np.asarray(power[:, : shape[1] // 2 + 1])


def _terms(down: Array, across: Array) -> list[Array]:
    """Level, slope, bend, two terms of direction, and a preference for the axes."""
    y, x = 2 * np.sin(down / 2), 2 * np.sin(across / 2)
    squared = y * y + x * x + 1e-4
    logarithm, along, diagonal = (
        np.log(squared),
        (x * x - y * y) / squared,
        2 * np.sin(down) * np.sin(across) / squared,
    )
    bend = np.maximum(logarithm + 3, 0) ** 2
    return [np.ones((), squared.dtype), logarithm, bend, along, diagonal, along * along]


@dataclass(frozen=True, eq=False)
class Model:
    noise: float
    coefficients: Array
    misfit: float
    """The mean negative log-likelihood, by which two point-spread functions can be compared."""

    def regulariser(self, shape: tuple[int, ...], real: np.dtype) -> Array:
        """Wiener's K, noise over signal, on a grid. It is 0 for the mean, which keeps the brightness."""
        down, across = frequencies(shape, real)
        result = np.empty((len(down), len(across)), real)
        for top in range(0, len(down), 64):
            terms = _terms(down[top : top + 64], across)
            logarithm = sum(weight * term for weight, term in zip(self.coefficients.tolist(), terms, strict=True))
            result[top : top + 64] = np.exp(np.clip(2 * math.log(self.noise) - logarithm, -40, 40))
        result[0, 0] = 0
        return result

    @property
    def gradient(self) -> float:
        """The root mean square of the scene's gradient."""
        down, across = frequencies((64, 64), np.dtype(np.float64))
        signal = self.noise**2 / np.maximum(self.regulariser((64, 64), np.dtype(np.float64)), 1e-30)
        return math.sqrt(np.mean(signal * (4 - 2 * np.cos(down) - 2 * np.cos(across))))


def fit(power: Array, shape: tuple[int, int], psf: Array, noise_range: tuple[float, float]) -> Model:
    """By Fisher scoring, with the noise kept within `noise_range`."""
    down, across = frequencies(shape, np.dtype(np.float64))
    used = np.hypot(down * shape[0], across * shape[1]) > 2 * np.pi * 2.5  # The taper smears the lowest.
    lowest, highest = (2 * math.log(noise) for noise in noise_range)
    if used.sum() < 16:  # Too small to tell anything.
        return Model(noise_range[1], _USUAL + np.eye(6)[0] * (highest + 5), 0)
    terms = np.array([np.broadcast_to(term, used.shape)[used] for term in _terms(down, across)])
    seen, passed = power[used], tapered_power(psf, shape)[used]

    usual = np.append(_USUAL, highest)
    firmness = np.append(_SPREAD, 100) ** -2.0
    guess = usual.copy()
    guess[0] = math.log(max(seen.sum() / (passed * np.exp(_USUAL @ terms)).sum(), noise_range[0] ** 2 * 1e-3))
    usual[0] = guess[0]
    weight = min(1, 4000 / len(seen))  # Scenes are not quite of this form, so more bins do not mean more certainty.
    for _ in range(40):
        signal, noise = passed * np.exp(guess[:-1] @ terms), math.exp(guess[-1])
        expected = signal + noise
        slopes = np.vstack([terms * (signal / expected), noise / expected])
        gradient = weight * slopes @ (seen / expected - 1) - firmness * (guess - usual)
        curvature = weight * slopes @ slopes.T + np.diag(firmness)
        if (guess[-1] >= highest and gradient[-1] > 0) or (guess[-1] <= lowest and gradient[-1] < 0):
            gradient[-1], curvature[-1, :-1], curvature[:-1, -1] = 0, 0, 0
        step = np.linalg.solve(curvature, gradient)
        guess += step / max(np.abs(step).max(), 1)
        guess[-1] = min(max(guess[-1], lowest), highest)
        if np.abs(step).max() < 3e-3:
            break
    return Model(math.exp(guess[-1] / 2), guess[:-1], float(np.mean(np.log(expected) + seen / expected)))


def visible_noise(plane: Array) -> float:
    """The noise that the finest detail shows. Texture adds to it, so it errs upwards."""
    detail = plane
    for axis in np.flatnonzero(np.array(plane.shape) > 2):
        detail = np.diff(detail, 2, axis) / math.sqrt(6)
    height = min(len(detail), 8)
    width = min(detail.shape[1], 64 // height)
    rows, columns = len(detail) // height, detail.shape[1] // width
    blocks = detail[: rows * height, : columns * width].reshape(rows, height, columns, width)
    levels = np.sqrt(np.einsum("ijkl,ijkl->ik", blocks, blocks) / (height * width)) * (detail is not plane)
    lively = levels[levels > 0]  # Clipped and synthetic regions have no noise to show.
    # For pure noise the lower quartile of these blocks is 0.87 of its level.
    return float(np.quantile(lively, 0.25)) / 0.87 if lively.size else 0.0
