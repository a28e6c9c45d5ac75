"""Detection of salt-and-pepper noise, and a quick initial guess for unobserved pixels."""

import numpy as np

from ..filters.gaussian import Gaussian
from ..filters.missing import filled
from ..support.arrays import Array, full_scale

_GAUSSIAN = Gaussian.of("crossed", "reflect")


def find_specks(image: Array) -> Array:
    """The mask of samples at either extreme, except where most of their neighbours are too, which is saturation."""
    white = full_scale(image.dtype)
    low, high = (0, white) if image.dtype.kind == "u" else (np.fmin.reduce(image, None), np.fmax.reduce(image, None))
    extremes = [image == low, image == high, image == 0, image == white][: 2 if image.dtype.kind == "u" else 4]
    return np.asarray(np.logical_or.reduce([at & (_GAUSSIAN.at(4).apply(at.view(np.uint8)) < 0.55) for at in extremes]))


def inpainted(plane: Array, known: Array) -> Array:
    """`plane` with each unknown pixel replaced by a mean of the known ones near it."""
    total, weight = (
        _GAUSSIAN.at(1).apply(values[..., None])[..., 0]
        for values in (np.where(known, plane, 0), known.astype(plane.dtype))
    )
    guess = np.divide(total, weight, out=np.full_like(plane, np.nan), where=weight > 1e-3)
    return filled(np.where(known, plane, guess)[..., None])[..., 0]
