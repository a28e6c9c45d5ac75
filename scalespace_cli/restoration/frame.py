"""The periodic grid on which a restoration is computed, with the photograph in its top left corner."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import fft

from ..arrays import Array
from ..filters.extension import Extension
from ..filters.kernels import wrapped
from ..threads import thread_count

Progress = Callable[[float], None]
"""Told the share of the work that is done."""


class Frame:
    def __init__(self, size: tuple[int, ...], psf: Array, extension: Extension, real: np.dtype) -> None:
        self.size, self.psf, self.extension, self.real = size, psf, extension, real
        # Light came in from half a kernel away; the rest of the gap keeps opposite edges from meeting.
        gaps = [extent + 32 if extension.name == "unknown" else 8 * extent + 32 for extent in psf.shape]
        self.shape = tuple(
            extension.period(length) or fft.next_fast_len(length + gap, real=True)
            for length, gap in zip(size, gaps, strict=True)
        )
        self.window = tuple(slice(length) for length in size)
        self.response = self.forward(wrapped(psf, self.shape, real))
        self.power: Array = self.response.real**2 + self.response.imag**2

    def forward(self, values: Array) -> Array:
        return np.asarray(fft.rfft2(values, workers=thread_count()))

    def inverse(self, spectrum: Array) -> Array:
        """This uses `spectrum` up. One axis at a time, SciPy needs no copy of it."""
        columns = fft.ifft(spectrum, axis=0, overwrite_x=True, workers=thread_count())
        return np.asarray(fft.irfft(columns, self.shape[1], overwrite_x=True, workers=thread_count()))

    def filter(self, values: Array, gain: Array) -> Array:
        spectrum = self.forward(values)
        spectrum *= gain
        return self.inverse(spectrum)

    def place(self, plane: Array, known: Array | None, level: float) -> tuple[Array, Array]:
        """`plane` on the grid, and where the grid is observed. Unobserved points hold a first guess."""
        gaps = [whole - length for whole, length in zip(self.shape, self.size, strict=True)]
        observed = np.ones(self.size, bool) if known is None else known
        if self.extension.name == "unknown":
            return _bridge(_bridge(plane, gaps[0]).T, gaps[1]).T.copy(), np.pad(observed, [(0, gap) for gap in gaps])
        widths = [(gap // 2, gap - gap // 2) for gap in gaps]

        def extended(array: Array, far: float) -> Array:
            padded = replace(self.extension, level=(far,)).pad(array[..., None], widths)[..., 0]
            return np.roll(padded, [-before for before, _ in widths], (0, 1))

        return extended(plane, level), np.ones(self.shape, bool) if known is None else extended(known, 1) > 0.5


def _bridge(plane: Array, gap: int) -> Array:
    """Add rows that lead smoothly from the last row round to the first."""
    share = ((1 - np.cos(np.pi * np.arange(1, gap + 1) / (gap + 1))) / 2).astype(plane.dtype)[:, None]
    return np.concatenate([plane, plane[-1] * (1 - share) + plane[0] * share])


def frequencies(shape: tuple[int, ...], real: np.dtype) -> tuple[Array, Array]:
    """Down and across a real transform, in radians per pixel."""
    return (2 * np.pi * np.fft.fftfreq(shape[0])).astype(real)[:, None], (2 * np.pi * np.fft.rfftfreq(shape[1])).astype(
        real
    )
