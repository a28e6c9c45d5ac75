"""Pictures of the Fourier transform, with the constant term in the centre."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..arrays import Array, as_plane, channels_back, channels_last, float_type, white_of
from ..filters.missing import filled
from ..threads import limit_threads, thread_count
from ..words import choose

KINDS = ("magnitude", "power", "phase", "autocorrelation")


def spectrum(
    image: ArrayLike, kind: str = "magnitude", channel_axis: int | None = None, *, jobs: int | None = None
) -> Array:
    """A picture of the transform F, of the image's size and from black to the white of its type.

    "magnitude" is `c log(1 + |F|)` and "power" `c log(1 + |F|^2)`, with c such that the largest is white.
    "phase" runs from -pi to pi. "autocorrelation" is padded against wrap-around, and white at lag 0.

    >>> spectrum([[1.0, 1.0], [1.0, 1.0]]).tolist()
    [[0.0, 0.0], [0.0, 1.0]]
    """
    pixels = channels_last(image, channel_axis)
    with limit_threads(jobs):
        return channels_back(
            draw_spectrum(pixels, choose(kind, KINDS, "kind"), white_of(pixels, pixels.dtype)), channel_axis
        )


def draw_spectrum(image: Array, kind: str, white: float) -> Array:
    planes = filled(as_plane(image))
    result = np.empty(planes.shape)
    with fft.set_workers(thread_count()):
        for channel in range(planes.shape[2]):
            # In float64: the logarithm shows terms that are a billionth of the constant one.
            result[..., channel] = _plane(planes[..., channel].astype(np.float64), kind)
    result /= 1 if kind == "phase" else result.max() or 1
    return np.asarray(result * white, float_type(image.dtype)).reshape(image.shape)


def _plane(plane: Array, kind: str) -> Array:
    rows, columns = (np.arange(length) - length // 2 for length in plane.shape)
    if kind == "autocorrelation":
        padded = [fft.next_fast_len(length + length // 2, real=True) for length in plane.shape]
        return np.asarray(fft.irfft2(np.abs(fft.rfft2(plane, padded)) ** 2, padded)[np.ix_(rows, columns)])
    transform = fft.fftshift(fft.fft2(plane))
    size = np.abs(transform)
    if kind == "phase":  # The phase of rounding error is not worth showing.
        return np.where(size > 1e-13 * size.max(), np.angle(transform), 0) / (2 * np.pi) + 0.5
    return np.asarray(np.log1p(size if kind == "magnitude" else size**2))
