"""A kernel as a point-spread function: finite, of unit sum, and no larger than the image."""

from functools import reduce
from typing import Literal

import numpy as np

from ..filters.extension import Extension
from ..filters.kernel_notation import BothAxes, Dense, KernelLike, OneSided, Turbulence, nonzero_sum, parse_kernel
from ..filters.separable import trim, trim_margins
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.phrasing import size_in_words

KnownPsf = Dense | BothAxes | Turbulence
Psf = KnownPsf | Literal["auto"]


def parse_known_psf(psf: KernelLike, *, volume: bool = False) -> KnownPsf:
    if isinstance(psf, str) and psf.lower() == "none":
        return Dense(np.ones((1, 1)))
    kernel = parse_kernel(psf, volume=volume)
    if isinstance(kernel, OneSided):
        raise InputError("a one-sided recursive kernel is no point-spread function; it is for convolve only")
    if not isinstance(kernel, Turbulence) and nonzero_sum(kernel.weights) is None:
        raise InputError("the point-spread function sums to zero, so it keeps no brightness; give a blur")
    return kernel


def parse_psf(psf: KernelLike, *, volume: bool = False) -> Psf:
    return "auto" if isinstance(psf, str) and psf.lower() == "auto" else parse_known_psf(psf, volume=volume)


def psf_weights(psf: KnownPsf, size: tuple[int, ...], extension: Extension) -> Array:
    """The PSF's weights, with as many axes as `size`. In a volume, a 2-D kernel acts within each plane."""
    if isinstance(psf, Turbulence):
        rows, columns = (extension.period(length) or length - 1 + length % 2 for length in size[-2:])
        weights = psf.on_grid((rows, columns))
        weights = weights if extension.period(1) else trim_margins(weights, 1e-3)
    elif isinstance(psf, BothAxes):
        row, axes = psf.weights, 1 if size[:-1] == (1,) else len(size)  # A signal has only the one axis.
        # A Gaussian's negligible tails do not count towards its size.
        _refuse_larger((len(trim(row, 1e-4 * row.sum()) if len(row) % 2 else row),) * axes, size)
        weights = reduce(np.multiply.outer, [row] * axes) / row.sum() ** axes
    else:
        weights = psf.weights / psf.weights.sum()
        _refuse_larger(weights.shape, size)
        weights = weights.reshape(weights.shape[-len(size) :])
    return weights.reshape((1,) * (len(size) - weights.ndim) + weights.shape)


def without_tails(psf: Array, tolerance: float) -> Array:
    """The PSF cropped symmetrically, by at most `tolerance` of its weight per axis, and normalised to sum to 1."""
    for axis, length in enumerate(psf.shape):
        layers = np.abs(np.moveaxis(psf, axis, 0)).reshape(length, -1).sum(axis=1)
        cut = int(np.searchsorted(np.cumsum(layers + layers[::-1]), tolerance * layers.sum()))
        psf = psf.take(range(cut, length - cut), axis)
    return np.asarray(psf / psf.sum())


def _refuse_larger(shape: tuple[int, ...], size: tuple[int, ...]) -> None:
    shape, size = (1,) * (len(size) - len(shape)) + shape, (1,) * (len(shape) - len(size)) + size
    if any(extent > length for extent, length in zip(shape, size, strict=True)):
        kernel, image = size_in_words(shape), size_in_words(size)
        raise InputError(f"the point-spread function ({kernel}) is larger than the image ({image}); give a smaller one")
