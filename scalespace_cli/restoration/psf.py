"""A kernel as a point-spread function: finite, of unit sum, and no larger than the image."""

from typing import Literal

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..filters.extension import Extension
from ..filters.factors import trim, trim_margins
from ..filters.kernels import BothAxes, KernelLike, OneSided, Table, Turbulence, nonzero_sum, parse_kernel

Spread = Table | BothAxes | Turbulence
Psf = Spread | Literal["auto"]


def parse_spread(psf: KernelLike) -> Spread:
    if isinstance(psf, str) and psf.lower() == "none":
        return Table(np.ones((1, 1)))
    kernel = parse_kernel(psf)
    if isinstance(kernel, OneSided):
        raise InputError("a one-sided recursive kernel is no point-spread function; it is for convolve only")
    if not isinstance(kernel, Turbulence) and nonzero_sum(kernel.weights) is None:
        raise InputError("the point-spread function sums to zero, so it keeps no brightness; give a blur")
    return kernel


def parse_psf(psf: KernelLike) -> Psf:
    return "auto" if isinstance(psf, str) and psf.lower() == "auto" else parse_spread(psf)


def psf_weights(psf: Spread, size: tuple[int, ...], extension: Extension) -> Array:
    if isinstance(psf, Turbulence):
        rows, columns = (extension.period(length) or length - 1 + length % 2 for length in size)
        weights = psf.on_grid((rows, columns))
        return weights if extension.period(1) else trim_margins(weights, 1e-3)
    if isinstance(psf, BothAxes) and size[0] == 1:  # A signal has only the one axis.
        psf = Table(psf.weights[None])
    shape = psf.weights.shape * (3 - psf.weights.ndim)
    if isinstance(psf, BothAxes):  # A Gaussian's far tails do not make it large.
        shape = (len(trim(psf.weights, 1e-4 * psf.weights.sum())),) * 2 if len(psf.weights) % 2 else shape
    if shape[0] > size[0] or shape[1] > size[1]:
        raise InputError(
            f"the point-spread function ({shape[1]}x{shape[0]}) is larger than the image ({size[1]}x{size[0]}); "
            "give a smaller one"
        )
    weights = np.outer(psf.weights, psf.weights) if isinstance(psf, BothAxes) else psf.weights
    return np.asarray(weights / weights.sum())
