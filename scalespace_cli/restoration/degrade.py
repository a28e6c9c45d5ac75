"""Blur and noise on purpose, to test restorations with."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..filters.convolve import Convolution
from ..filters.extension import parse_extension
from ..filters.kernel_notation import KernelLike
from ..support.arrays import Array, cast, channels_back, channels_last, float_type, white_of
from ..support.parsing import parse_whole, parse_within
from ..support.threads import limit_threads, spans
from .psf import parse_known_psf

_BAND_SAMPLES = 1 << 20


def degrade(
    image: ArrayLike,
    psf: KernelLike | None = None,
    extension: str = "reflect",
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
    grain = Grain.of(noise, salt_pepper, seed)
    convolution = Convolution(parse_known_psf("none" if psf is None else psf))
    with limit_threads(jobs):
        blurred = convolution.apply(pixels, parse_extension(extension, also=["valid"]), float_type(pixels.dtype))
    random = grain.generator()
    grain.add_noise(blurred, random)
    grain.add_specks(blurred, white_of(pixels, pixels.dtype), random)
    return channels_back(blurred, channel_axis)


@dataclass(frozen=True)
class Grain:
    noise: float
    salt_pepper: float
    seed: int

    @staticmethod
    def of(noise: float, salt_pepper: float, seed: int) -> "Grain":
        whole = seed if isinstance(seed, int) and seed >= 0 else parse_whole(seed, "the seed")
        return Grain(
            parse_within(noise, "the noise"), parse_within(salt_pepper, "the salt-and-pepper fraction", 0, 1), whole
        )

    def generator(self, page: int = 0) -> np.random.Generator:
        """Each page has noise of its own. Draw all of a page's noise from it, in any bands, and then its specks."""
        return np.random.default_rng([self.seed, page])

    def add_noise(self, values: Array, random: np.random.Generator) -> None:
        if self.noise:
            values += self.noise * random.standard_normal(values.shape, np.float32)

    def add_specks(self, values: Array, white: float, random: np.random.Generator) -> None:
        """Missing pixels stay missing."""
        if not self.salt_pepper:
            return
        for band in bands_of(values):
            part = values[band]
            draw = random.random((*part.shape[:-1], 1), np.float32)
            specks = cast(white * (draw < self.salt_pepper / 2), values.dtype)
            np.copyto(part, specks, where=(draw < self.salt_pepper) & np.isfinite(part))


def bands_of(values: Array, least_rows: int = 1) -> list[slice]:
    """Whose float copies are small."""
    return spans(len(values), max(_BAND_SAMPLES * len(values) // values.size, least_rows))
