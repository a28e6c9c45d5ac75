"""Stacks of blurs and of Laplacians against OpenCV's, level by level, and the command's memory."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np
import tifffile
from scipy import ndimage

from scalespace_cli import stack
from scalespace_cli.filters.stack import DEFAULT_VARIANCES

from .filters import exact, opencv
from .harness import SCALESPACE, grey, milliseconds, photograph, process_megabytes, race, table, verdict


def _laplacians(image: np.ndarray) -> None:
    variances = DEFAULT_VARIANCES[1:]
    contenders = {
        "ours": lambda: stack(image, variances, feature="laplacian"),
        "OpenCV": lambda: [
            cv2.Laplacian(opencv(image, t), -1, scale=t, borderType=cv2.BORDER_REFLECT) for t in variances
        ],
    }
    _compare("8 Laplacians", contenders, variances, lambda t, ours: t * ndimage.laplace(exact(image, t, ours)))


def _blurs(image: np.ndarray) -> None:
    contenders = {
        "ours": lambda: stack(image),
        "OpenCV": lambda: [opencv(image, variance) if variance else image.copy() for variance in DEFAULT_VARIANCES],
    }
    _compare("The default stack", contenders, DEFAULT_VARIANCES, lambda t, ours: exact(image, t, ours))


def _compare(
    title: str,
    contenders: Mapping[str, Callable[[], Iterable[np.ndarray]]],
    variances: Sequence[float],
    definition: Callable[[float, bool], np.ndarray],
) -> None:
    times = race(contenders, 21)
    cells = []
    for name, contender in contenders.items():
        levels = zip(contender(), variances, strict=True)
        error = max(
            np.abs(level - definition(variance, name == "ours")).max() for level, variance in levels if variance
        )
        cells += [milliseconds(times[name]), f"{error / 255:.0e}"]
    columns = ["ours, ms", "error", "OpenCV, ms", "error", "times as fast (target)"]
    table(f"{title}, float32 2048 x 2048", columns, [[*cells, verdict(times["OpenCV"] / times["ours"], 2)]])


def _memory_of_laplacians() -> None:
    with TemporaryDirectory() as folder:
        tifffile.imwrite(source := Path(folder, "image.tif"), photograph(3000, 4000))
        peak = process_megabytes(SCALESPACE, "stack", source, "--feature", "laplacian", "-o", f"{folder}/stack.tif")
    table(
        "Laplacians of 12-megapixel RGB to TIFF", ["bytes a pixel (target)"], [[verdict(peak / 12, 40, at_most=True)]]
    )


def run() -> None:
    image = grey(photograph(2048, 2048)).astype(np.float32)
    _blurs(image)
    _laplacians(image)
    _memory_of_laplacians()

    rows = []
    with TemporaryDirectory() as folder:
        np.save(source := Path(folder, "image.npy"), image / 255)
        for output in ("levels/", "stack.tif", "stack.npy", "stack.gif", "stack.apng"):
            words = [SCALESPACE, "stack", source, "-t", "1..64", "-o", f"{folder}/{output}", "--levels"]
            few, many = (process_megabytes(*words, count) for count in (10, 100))
            rows.append([output, f"{few:.0f}", f"{many:.0f}", verdict(many / few, 1.3, at_most=True)])
    table("Peak memory of `scalespace stack`", ["output", "10 levels, MB", "100 levels, MB", "ratio (target)"], rows)
