"""Blur and noise on purpose, to test restorations with."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..filters.convolve import Convolution
from ..filters.extension import parse_extension
from ..filters.kernel_notation import KernelLike
from ..support.arrays import Array, cast, channels_back, channels_last, float_type, white_of
from ..support.errors import InputError
from ..support.parsing import parse_whole, parse_within
from ..support.threads import limit_threads, spans
from .psf import parse_known_psf

_BAND_SAMPLES = 1 << 20
_LARGEST_NOISE = 1e37  # It is drawn in float32.


def degrade(
    image: ArrayLike,
    psf: KernelLike | None = None,
    extension: str | Sequence[str] = "reflect",
    channel_axis: int | None = None,
    *,
    noise: float = 0,
    salt_pepper: float = 0,
    seed: int = 0,
    jobs: int | None = None,
) -> Array:
    """Blur by `psf`, add Gaussian `noise`, then make the fraction `salt_pepper` of the pixels black or white.

    The same `seed` gives the same result. The extension "valid" keeps only what the kernel covers wholly.

    >>> degrade([[0, 0, 90, 0, 0]], "motion:3").tolist()
    [[0.0, 30.0, 30.0, 30.0, 0.0]]
    """
    pixels = channels_last(image, channel_axis)
    added = Noise.of(noise, salt_pepper, seed)
    convolution = Convolution(parse_known_psf("none" if psf is None else psf))
    with limit_threads(jobs):
        blurred = convolution.apply(
            pixels, parse_extension(extension, also=["valid"], per_axis=True), float_type(pixels.dtype)
        )
    random = added.generator()
    added.add_gaussian(blurred, random)
    added.add_salt_and_pepper(blurred, white_of(pixels, pixels.dtype), random)
    return channels_back(blurred, channel_axis)


@dataclass(frozen=True)
class Noise:
    sigma: float
    """The standard deviation of the Gaussian noise."""
    salt_pepper: float
    """The share of the pixels that become black or white."""
    seed: int

    @staticmethod
    def of(noise: float, salt_pepper: float, seed: int) -> "Noise":
        whole = seed if isinstance(seed, int) and seed >= 0 else parse_whole(seed, "the seed")
        sigma = parse_within(noise, "the noise")
        if sigma > _LARGEST_NOISE:
            raise InputError(f"a noise of {sigma:g} would overflow; use {_LARGEST_NOISE:g} or less")
        return Noise(sigma, parse_within(salt_pepper, "the salt-and-pepper fraction", 0, 1), whole)

    def generator(self, page: int = 0) -> np.random.Generator:
        """Each page has its own. Draw all its Gaussian noise from the top down, and then its salt and pepper."""
        return np.random.default_rng([self.seed, page])

    def add_gaussian(self, values: Array, random: np.random.Generator) -> None:
        if self.sigma:
            values += self.sigma * random.standard_normal(values.shape, np.float32)

    def add_salt_and_pepper(self, values: Array, white: float, random: np.random.Generator) -> None:
        """Missing pixels stay missing."""
        if not self.salt_pepper:
            return
        for band in spans(len(values), _BAND_SAMPLES * len(values) // values.size):
            part = values[band]
            draw = random.random((*part.shape[:-1], 1), np.float32)
            specks = cast(white * (draw < self.salt_pepper / 2), values.dtype)
            np.copyto(part, specks, where=(draw < self.salt_pepper) & np.isfinite(part))
