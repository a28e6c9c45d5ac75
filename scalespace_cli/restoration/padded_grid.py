"""The periodic FFT grid on which a restoration is computed. The image lies in its top left corner."""

import numpy as np
from scipy import fft

from ..filters.extension import Extension
from ..filters.kernel_notation import wrapped
from ..support.arrays import Array
from ..support.threads import thread_count

UNKNOWN = Extension("unknown")


class PaddedGrid:
    def __init__(
        self, size: tuple[int, ...], psf: Array, extension: Extension, real: np.dtype, gap: int = 32, block: int = 1
    ) -> None:
        self.size, self.psf, self.real = size, psf, real
        periods = tuple(extension.period(length) or 0 for length in size)
        repeats = continues(extension, psf)
        self.extension = extension if repeats else UNKNOWN
        # The kernel's extent covers the light from outside the frame; `gap` keeps opposite edges from interacting.
        padded = (fast_length(length + extent + gap, block) for length, extent in zip(size, psf.shape, strict=True))
        self.shape = periods if repeats else tuple(padded)
        self.window = tuple(slice(length) for length in size)
        self.response = self.forward(wrapped(psf, self.shape, real))
        self.power: Array = self.response.real**2 + self.response.imag**2

    def forward(self, values: Array) -> Array:
        return np.asarray(fft.rfftn(values, axes=range(-len(self.shape), 0), workers=thread_count()))

    def inverse(self, spectrum: Array) -> Array:
        """Overwrites `spectrum`. Transforming one axis at a time saves SciPy a copy."""
        columns = fft.ifftn(spectrum, axes=range(-len(self.shape), -1), overwrite_x=True, workers=thread_count())
        return np.asarray(fft.irfft(columns, self.shape[-1], overwrite_x=True, workers=thread_count()))

    def filter(self, values: Array, gain: Array) -> Array:
        spectrum = self.forward(values)
        spectrum *= gain
        return self.inverse(spectrum)

    def padded(self, values: Array, fill: float) -> Array:
        """`values`, whose last axes are the image's, padded to the grid with `fill`."""
        result = np.full((*values.shape[: -len(self.shape)], *self.shape), fill, self.real)
        leading = [slice(None)] * (values.ndim - len(self.shape))
        result[*leading, *self.window] = values
        return result

    def place(self, plane: Array, known: Array | None) -> tuple[Array, Array]:
        """`plane` padded to the grid, and the mask of observed points. Unobserved points hold an initial guess."""
        widths = [(0, grid_length - length) for grid_length, length in zip(self.shape, self.size, strict=True)]
        observed = np.ones(self.size, bool) if known is None else known
        if self.extension == UNKNOWN:
            return pad_smoothly(plane, self.shape), np.pad(observed, widths)
        values, mask = (self.extension.pad(array[..., None], widths)[..., 0] for array in (plane, observed))
        return values, mask > 0


def fast_length(minimum: int, block: int = 1) -> int:
    """The next length that is a multiple of `block` and has a fast FFT."""
    return block * int(fft.next_fast_len(-(-minimum // block), real=True))


def continues(extension: Extension, psf: Array) -> bool:
    """Whether the blurred image obeys the same extension as the scene. If not, pixels outside it are unobserved."""
    if extension.name not in ("reflect", "mirror"):
        return extension.name == "periodic"
    centred = np.pad(psf, [(0, 1 - length % 2) for length in psf.shape])
    return all(np.abs(centred - np.flip(centred, axis)).sum() < 1e-5 for axis in range(psf.ndim))


def pad_smoothly(values: Array, shape: tuple[int, ...]) -> Array:
    """`values` padded to `shape`, with a cosine blend from the end of each axis back to its start."""
    for axis, length in enumerate(shape):
        gap = length - values.shape[axis]
        blend = (1 - np.cos(np.pi * np.arange(1, gap + 1) / (gap + 1))) / 2
        blend = blend.astype(values.dtype).reshape(-1, *[1] * (values.ndim - 1 - axis))
        first, last = values.take([0], axis), values.take([-1], axis)
        values = np.concatenate([values, last + blend * (first - last)], axis)
    return values


def frequencies(shape: tuple[int, ...], real: np.dtype) -> tuple[Array, ...]:
    """The frequencies along each axis of a real FFT, in radians per pixel."""
    axes = [*map(np.fft.fftfreq, shape[:-1]), np.fft.rfftfreq(shape[-1])]
    return np.ix_(*((2 * np.pi * axis).astype(real) for axis in axes))


def gradient_power(shape: tuple[int, ...], real: np.dtype) -> Array:
    """The power transfer of the finite-difference gradient, which is the symbol of the negative Laplacian."""
    return np.asarray(sum(4 * np.sin(axis / 2) ** 2 for axis in frequencies(shape, real)))
