"""Pictures of the Fourier transform, with the constant term in the centre."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..support.arrays import Array, as_plane, channels_back, channels_last, float_type, white_of
from ..support.parsing import choose
from ..support.threads import limit_threads, spans, thread_count
from .missing import filled

KINDS = ("magnitude", "power", "phase", "autocorrelation")

_STRIP = 64  # Rows or columns processed at once, so that only one full transform is in memory.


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
    result = np.empty(planes.shape, float_type(image.dtype))
    largest = max(float(planes.max()), -float(planes.min())) or 1
    with fft.set_workers(thread_count()):
        for plane, target in zip(np.moveaxis(planes, 2, 0), np.moveaxis(result, 2, 0), strict=True):
            if kind == "autocorrelation":
                _draw_autocorrelation(plane, target, largest)
            else:
                _draw_transform(plane, target, kind)
    if kind != "phase":
        result /= result.max() or 1
    result *= white
    return result.reshape(image.shape)


def _along_rows(plane: Array, length: int) -> Array:
    """The real FFT of each row, in float64: the logarithm reveals terms a billionth of the constant one."""
    half = np.empty((len(plane), length // 2 + 1), np.complex128)
    for rows in spans(len(plane), _STRIP):
        half[rows] = fft.rfft(plane[rows].astype(np.float64), length)
    return half


def _draw_transform(plane: Array, target: Array, kind: str) -> None:
    height, width = plane.shape
    half = fft.fft(_along_rows(plane, width), axis=0, overwrite_x=True)
    strips, down = spans(height, _STRIP), np.arange(height) - height // 2
    rounding_error = 1e-13 * max(np.abs(half[rows]).max() for rows in strips) if kind == "phase" else 0
    for rows in strips:
        # The transform of a real image is conjugate symmetric.
        left, right = half[-down[rows], width // 2 : 0 : -1].conj(), half[down[rows], : width - width // 2]
        terms = np.hstack([left, right])
        size = np.abs(terms)
        if kind == "phase":  # The phase of rounding error is meaningless. Adding 0 gives a negative real term +pi.
            target[rows] = np.where(size > rounding_error, np.angle(terms + 0), 0) / (2 * np.pi) + 0.5
        else:
            target[rows] = np.log1p(size if kind == "magnitude" else size**2)


def _draw_autocorrelation(plane: Array, target: Array, largest: float) -> None:
    """Values are divided by `largest`, so that their squares cannot overflow."""
    height, width = (fft.next_fast_len(length + length // 2, real=True) for length in plane.shape)
    down, across = (np.arange(length) - length // 2 for length in plane.shape)
    half = _along_rows(plane, width)
    for columns in spans(half.shape[1], _STRIP):
        power = np.abs(fft.fft(half[:, columns] / largest, height, axis=0)) ** 2
        half[:, columns] = fft.ifft(power, axis=0)[down]
    for rows in spans(len(plane), _STRIP):
        target[rows] = fft.irfft(half[rows], width)[:, across]
