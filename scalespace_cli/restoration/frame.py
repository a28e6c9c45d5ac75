"""The periodic grid on which a restoration is computed, with the photograph in its top left corner."""

from collections.abc import Callable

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
        self.size, self.psf, self.real = size, psf, real
        periods = tuple(extension.period(length) or 0 for length in size)
        repeats = all(periods) and (extension.name == "periodic" or _is_symmetric(wrapped(psf, periods, real)))
        # Only then does the blurred picture continue as the scene did. Otherwise what lies outside is unobserved.
        self.extension = extension if repeats else Extension("unknown")
        # Light came in from half a kernel away; the rest of the gap keeps opposite edges from meeting.
        padded = (
            fft.next_fast_len(length + extent + 32, real=True) for length, extent in zip(size, psf.shape, strict=True)
        )
        self.shape = periods if repeats else tuple(padded)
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

    def place(self, plane: Array, known: Array | None) -> tuple[Array, Array]:
        """`plane` on the grid, and where the grid is observed. Unobserved points hold a first guess."""
        widths = [(0, whole - length) for whole, length in zip(self.shape, self.size, strict=True)]
        observed = np.ones(self.size, bool) if known is None else known
        if self.extension.name == "unknown":
            return _bridge(_bridge(plane, widths[0][1]).T, widths[1][1]).T.copy(), np.pad(observed, widths)
        values, seen = (self.extension.pad(array[..., None], widths)[..., 0] for array in (plane, observed))
        return values, seen > 0


def _is_symmetric(grid: Array) -> bool:
    """About each axis through the origin."""
    return all(np.abs(grid - np.roll(np.flip(grid, axis), 1, axis)).sum() < 1e-5 for axis in (0, 1))


def _bridge(plane: Array, gap: int) -> Array:
    """Add rows that lead smoothly from the last row round to the first."""
    share = ((1 - np.cos(np.pi * np.arange(1, gap + 1) / (gap + 1))) / 2).astype(plane.dtype)[:, None]
    return np.concatenate([plane, plane[-1] * (1 - share) + plane[0] * share])


def frequencies(shape: tuple[int, ...], real: np.dtype) -> tuple[Array, Array]:
    """Down and across a real transform, in radians per pixel."""
    return (2 * np.pi * np.fft.fftfreq(shape[0])).astype(real)[:, None], (2 * np.pi * np.fft.rfftfreq(shape[1])).astype(
        real
    )
