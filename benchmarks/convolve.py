"""Convolution with tables and with whole-number kernels, against OpenCV."""

from collections.abc import Callable
from functools import partial

import cv2
import numpy as np
from scipy import signal

from scalespace_cli import convolve
from scalespace_cli.filters.convolve import Convolution
from scalespace_cli.filters.extension import Extension

from .harness import THREADS, grey, milliseconds, photograph, race, table, verdict

cv2.setNumThreads(THREADS)

_BORDER = cv2.BORDER_REFLECT
_COLUMNS = ["kernel", "ours, ms", "error", "peer", "ms", "error", "times as fast (target)"]


def exact(image: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """In float64, by SciPy."""
    kernel = kernel.reshape(*kernel.shape, *[1] * (image.ndim - 2))
    padded = np.pad(image.astype(float), [(size // 2, size // 2) for size in kernel.shape], "symmetric")
    return signal.oaconvolve(padded, kernel / kernel.sum(), "valid", axes=(0, 1))


def _row(
    name: str, ours: Callable[[], np.ndarray], theirs: partial, expected: np.ndarray, target: float
) -> list[object]:
    times = race({"ours": ours, "theirs": theirs}, 21)
    errors = [f"{np.abs(side() - expected).max():.2g}" for side in (ours, theirs)]
    return [
        name,
        milliseconds(times["ours"]),
        errors[0],
        f"cv2.{theirs.func.__name__}",
        milliseconds(times["theirs"]),
        errors[1],
        verdict(times["theirs"] / times["ours"], target),
    ]


def _tables(image: np.ndarray) -> None:
    rows = []
    for width in (3, 7, 31):
        kernel = np.random.default_rng(width).random((width, width))
        flipped = np.flip(kernel / kernel.sum()).astype(np.float32)  # OpenCV correlates.
        theirs = partial(cv2.filter2D, image, -1, flipped, borderType=_BORDER)
        rows.append(_row(f"{width} x {width}", partial(convolve, image, kernel), theirs, exact(image, kernel), 1.2))
    table("Tables of random weights, float32 2048 x 2048; errors are in levels of 255", _COLUMNS, rows)


def _whole_numbers(image: np.ndarray) -> None:
    def rounded(kernel: str) -> Callable[[], np.ndarray]:
        return lambda: Convolution.of(kernel).apply(image, Extension("reflect"), image.dtype)

    rows = []
    for width in (9, 31, 101, 301):
        theirs = partial(cv2.blur, image, (width, width), borderType=_BORDER)
        name, expected = f"box:{width}", exact(image, np.ones((width, width)))
        rows.append(_row(name, rounded(name), theirs, expected, 0.8))
        if width == 31:
            rows.append(
                _row(f"{name}, to floats", partial(convolve, image, name, channel_axis=2), theirs, expected, 0.8)
            )
    theirs = partial(cv2.GaussianBlur, image, (5, 5), 0, borderType=_BORDER)
    expected = exact(image, np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]))
    rows.append(_row("binomial:5", rounded("binomial:5"), theirs, expected, 0.5))
    as_floats = partial(convolve, image, "binomial:5", channel_axis=2)
    rows.append(_row("binomial:5, to floats", as_floats, theirs, expected, 0.5))
    table("Whole-number kernels, 8-bit RGB 2048 x 2048; errors are in levels", _COLUMNS, rows)


def run() -> None:
    colour = photograph(2048, 2048)
    _tables(grey(colour).astype(np.float32))
    _whole_numbers(colour)
