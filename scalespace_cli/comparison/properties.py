"""The properties of each method, measured on its response to an impulse."""

import math
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .method_distances import Variant

_LARGEST_VARIANCE = 10_000


@dataclass(frozen=True)
class Properties:
    method: str
    variance: float
    true_variance: float
    semigroup_error: float
    """The L1 distance between a blur by t, and a blur by t/3 followed by one by 2t/3."""
    maximum_violation: float
    """The kernel's negative mass: how far a result can leave the input's range, as a fraction of that range."""
    anisotropy: float
    """How much the gain varies with direction, at a frequency of 1 / sigma radians per pixel (at most 2)."""


def impulse_response(variant: Variant, variance: float) -> Array:
    if variance > _LARGEST_VARIANCE:
        raise InputError(f"kernels are measured up to a variance of {_LARGEST_VARIANCE:,}; use smaller variances")
    radius = int(14 * math.sqrt(variance)) + 20
    impulse = np.pad(np.ones((1, 1)), radius)[..., None]
    return variant.blur(impulse, variance, "zero")[..., 0]


def measure(variant: Variant, variance: float) -> Properties:
    kernel = impulse_response(variant, variance)
    offsets = np.arange(len(kernel)) - len(kernel) // 2
    impulse = np.pad(np.ones((1, 1)), len(kernel) // 2)[..., None]
    in_two_steps = variant.blur(variant.blur(impulse, variance / 3, "zero"), variance * 2 / 3, "zero")[..., 0]

    frequency, angles = 1 / math.sqrt(max(variance, 1 / 4)), np.linspace(0, math.pi / 4, 16)
    down, across = (np.cos(frequency * np.outer(part(angles), offsets)) for part in (np.sin, np.cos))
    gains = (down @ kernel * across).sum(axis=1)
    return Properties(
        str(variant),
        variance,
        true_variance=float(kernel.sum(axis=0) @ offsets**2),
        semigroup_error=float(np.abs(in_two_steps - kernel).sum()),
        maximum_violation=float(np.maximum(-kernel, 0).sum()),
        anisotropy=float(np.ptp(gains)),
    )
