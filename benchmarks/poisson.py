"""The Dirichlet solver against SciPy's two transforms, and cloning beside OpenCV's."""

import statistics
from functools import partial

import cv2
import numpy as np
from scipy import fft, ndimage

from scalespace_cli import poisson
from scalespace_cli.pde.editing import fill_masked

from .harness import THREADS, milliseconds, photograph, race, table, verdict

cv2.setNumThreads(THREADS)


def _by_transforms(inside: np.ndarray, eigenvalues: np.ndarray) -> np.ndarray:
    spectrum = fft.dstn(inside, 1, workers=THREADS)
    spectrum /= eigenvalues
    return fft.idstn(spectrum, 1, overwrite_x=True, workers=THREADS)


def _rectangles() -> None:
    rows, ratios = [], []
    for shape in ((2048, 2048), (2049, 2049), (3000, 4000)):
        source = np.random.default_rng(0).normal(size=shape)
        down, across = (2 * np.cos(np.pi * np.arange(1, length - 1) / (length - 1)) - 2 for length in shape)
        ours, theirs = partial(poisson, source), partial(_by_transforms, source[1:-1, 1:-1], down[:, None] + across)
        times = race({"ours": ours, "theirs": theirs}, 7)
        residuals = [
            np.abs(ndimage.laplace(solution) - source)[1:-1, 1:-1].max() for solution in (ours(), np.pad(theirs(), 1))
        ]
        ratios.append(times["theirs"] / times["ours"])
        cells = [
            cell
            for seconds, residual in zip(times.values(), residuals, strict=True)
            for cell in (milliseconds(seconds), f"{residual:.0e}")
        ]
        rows.append(["{} x {}".format(*shape), *cells, f"{ratios[-1]:.2f}"])
    rows.append(["geometric mean", "", "", "", "", verdict(statistics.geometric_mean(ratios), 1.5)])
    table(
        "The Dirichlet solve",
        ["grid", "ours, ms", "residual", "dstn + idstn, ms", "residual", "times as fast (target)"],
        rows,
    )


def _clone() -> None:
    target, patch = photograph(1400, 1400, 1), photograph(1161, 1161, 2)
    y, x = np.ogrid[-580:581, -580:581]
    mask = np.hypot(y, x) < 565
    contenders = {
        "ours": lambda: poisson(target, clone=patch, mask=mask, at=(120, 120), channel_axis=2),
        "cv2.seamlessClone": lambda: cv2.seamlessClone(
            patch, target, mask * np.uint8(255), (700, 700), cv2.NORMAL_CLONE
        ),
    }
    times, rows = race(contenders, 5), []
    for name, contender in contenders.items():
        result = contender().astype(float)
        residual = np.abs(ndimage.laplace(result[120:1281, 120:1281] - patch, axes=(0, 1))[mask])
        changed = (result != target).any(axis=2) & ~np.pad(mask, (120, 119))
        errors = [f"{residual.max():.1g}", f"{residual.mean():.1g}", f"{changed.sum():,}"]
        ratio = verdict(times["cv2.seamlessClone"] / times["ours"], 1) if name == "ours" else ""
        rows.append([name, milliseconds(times[name]), *errors, ratio])
    columns = [
        "program",
        "ms",
        "largest residual",
        "mean residual",
        "changed outside the mask",
        "times as fast (target)",
    ]
    table("Cloning a one-megapixel disc, in colour; OpenCV's result is rounded and clipped", columns, rows)


def _hard_masks() -> None:
    image, random = photograph(1000, 1000), np.random.default_rng(0)
    y, x = np.ogrid[:1000, :1000]
    masks = {
        "a disc": np.hypot(y - 500, x - 500) < 490,
        "thin lines": (x + 2 * y) % 200 < 4,
        "all but thin lines": (x + 2 * y) % 200 > 1,
        "ragged": ndimage.gaussian_filter(random.normal(size=(1000, 1000)), 6) > -0.02,
        "scattered, 70%": random.random((1000, 1000)) < 0.7,
        "scattered, 99.9%": random.random((1000, 1000)) < 0.999,
    }
    rows = []
    for name, mask in masks.items():
        fill = partial(fill_masked, image, mask)
        rows.append([name, f"{mask.sum():,}", milliseconds(race({"ours": fill}, 3)["ours"]), f"{fill()[1]:.0e}"])
    table("Filling masks in one megapixel of RGB", ["mask", "pixels", "ms", "largest residual"], rows)


def run() -> None:
    _rectangles()
    _clone()
    _hard_masks()
