"""The blur itself, in one process."""

from functools import partial

import cv2
import diplib
import numpy as np
import SimpleITK
from scipy import fft, ndimage

from scalespace_cli import blur
from scalespace_cli.filters.gaussian import Gaussian

from .harness import THREADS, array_megabytes, grey, milliseconds, photograph, race, table, verdict

cv2.setNumThreads(THREADS)
diplib.SetNumberOfThreads(THREADS)
SimpleITK.ProcessObject.SetGlobalDefaultNumberOfThreads(THREADS)


def opencv(image: np.ndarray, variance: float) -> np.ndarray:
    return cv2.GaussianBlur(image, (0, 0), variance**0.5, borderType=cv2.BORDER_REFLECT)


def _diplib(image: np.ndarray, variance: float) -> np.ndarray:
    return np.asarray(diplib.Gauss(image, [variance**0.5]))


def _by_cosines(image: np.ndarray, variance: float) -> np.ndarray:
    spectrum = fft.dctn(image, axes=(0, 1), workers=THREADS)
    for axis, length in enumerate(image.shape[:2]):
        gain = np.exp(variance * (np.cos(np.pi * np.arange(length) / length) - 1)).astype(image.dtype)
        spectrum *= gain.reshape(-1, *[1] * (image.ndim - 1 - axis))
    return fft.idctn(spectrum, axes=(0, 1), overwrite_x=True, workers=THREADS)


def exact(image: np.ndarray, variance: float, ours: bool) -> np.ndarray:
    """What each side means to compute, in float64 by SciPy: the Poisson kernel, or the whole sampled Gaussian."""
    if ours or variance > 1000:  # There the two agree to 1e-5, and the transform is much quicker.
        return _by_cosines(image.astype(float), variance)
    return ndimage.gaussian_filter(image.astype(float), variance**0.5, truncate=7, axes=(0, 1))


def _error(result: np.ndarray, expected: np.ndarray) -> str:
    return f"{np.abs(result - expected).max() / 255:.0e}"


def run() -> None:
    colour = photograph(2048, 2048)
    image = grey(colour).astype(np.float32)
    _default_method(image)
    _eight_bits(colour)
    _other_methods(image)
    _scaling()


def _default_method(image: np.ndarray) -> None:
    peers = {"OpenCV": opencv, "DIPlib": _diplib, "SciPy DCT": _by_cosines}
    small = image[:256, :256].copy()
    contests = [(image, 1, "OpenCV", 1.5), (image, 3, "OpenCV", 2), (image, 27, "OpenCV", 3.5)]
    contests += [(image, 243, "SciPy DCT", 8), (image, 4096, "SciPy DCT", 8), (small, 3, "OpenCV", 0.8)]
    rows = []
    for pixels, variance, peer, target in contests:
        ours, theirs = partial(blur, pixels, variance), partial(peers[peer], pixels, variance)
        times = race({"ours": ours, peer: theirs}, 601 if pixels is small else 61)
        others = race({name: partial(peers[name], pixels, variance) for name in peers if name != peer}, 3)
        rival = min(others, key=others.get)
        rows.append(
            [
                len(pixels),
                variance,
                milliseconds(times["ours"]),
                _error(ours(), exact(pixels, variance, True)),
                peer,
                milliseconds(times[peer]),
                _error(theirs(), exact(pixels, variance, peer == "SciPy DCT")),
                verdict(times[peer] / times["ours"], target),
                f"{rival}, {milliseconds(others[rival])}",
            ]
        )
    columns = ["side", "t", "ours, ms", "error", "peer", "ms", "error", "times as fast (target)", "next peer, ms"]
    table("The default method on a float32 square; errors are of the range", columns, rows)


def _eight_bits(image: np.ndarray) -> None:
    rows = []
    for variance, target in {27: 1.5, 243: 6}.items():
        ours = partial(Gaussian.of("crossed", "reflect").at(variance).apply, image, image.dtype)
        theirs, floats = partial(opencv, image, variance), partial(blur, image, variance, channel_axis=2)
        times = race({"ours": ours, "OpenCV": theirs, "floats": floats}, 15)
        errors = [f"{np.abs(side() - exact(image, variance, side is ours)).max():.2f}" for side in (ours, theirs)]
        rows.append(
            [
                variance,
                milliseconds(times["ours"]),
                errors[0],
                f"{array_megabytes(ours):.0f}",
                milliseconds(times["OpenCV"]),
                errors[1],
                verdict(times["OpenCV"] / times["ours"], target),
                verdict(times["OpenCV"] / times["floats"], target),
            ]
        )
    columns = ["t", "ours, ms", "error", "MB", "OpenCV, ms", "error", "times as fast (target)", "with float32 output"]
    table("The default method, 8-bit RGB 2048 x 2048; errors are in levels", columns, rows)


def _other_methods(image: np.ndarray) -> None:
    itk_image, variances = SimpleITK.GetImageFromArray(image), (1, 3, 27, 243)
    peers = {
        "gamma 0": lambda variance: blur(image, variance),
        "SimpleITK": lambda variance: SimpleITK.SmoothingRecursiveGaussian(itk_image, variance**0.5),
        "SciPy": lambda variance: ndimage.gaussian_filter(image, variance**0.5),
    }
    contests = [("crossed", 1 / 3, "gamma 0", 3), ("deriche", 0, "SimpleITK", 5)]
    contests += [(method, 0, "SciPy", 3) for method in ("fft", "sampled", "generator", "exponential", "spline")]
    rows = []
    for method, gamma, peer, target in contests:
        cells, error = [], 0.0
        for variance in variances:
            ours = partial(blur, variance=variance, method=method, gamma=gamma)
            times = race({"ours": partial(ours, image), peer: partial(peers[peer], variance)}, 21 if gamma else 7)
            ratio = times[peer] / times["ours"]
            cells.append(
                f"{milliseconds(times['ours'])} ms, {verdict(1 / ratio if gamma else ratio, target, bool(gamma))}"
            )
            error = max(error, np.abs(ours(image) - ours(image.astype(float))).max() / 255)
        rows.append([f"{method}, gamma 1/3" if gamma else method, peer, *cells, f"{error:.0e}"])
    title = "The other methods, float32 2048 x 2048: times as fast, or for gamma as slow; errors are from float64"
    table(title, ["method", "against", *(f"t = {variance}" for variance in variances), "error"], rows)


def _scaling() -> None:
    rows = []
    for side in (1024, 2048, 3000):
        small, large = (grey(photograph(length, length)).astype(np.float32) for length in (side, round(side * 10**0.5)))
        cells = []
        for variance in (3, 243):
            times = race({"small": partial(blur, small, variance), "large": partial(blur, large, variance)}, 11)
            cells.append(f"{milliseconds(times['large'])} ms, {verdict(times['large'] / times['small'], 12, True)}")
        rows.append([f"{small.size / 1e6:.0f} to {large.size / 1e6:.0f}", *cells])
    table(
        "Ten times the pixels: the larger time, and its ratio to the smaller", ["megapixels", "t = 3", "t = 243"], rows
    )
