"""Restoration: quality against tuned peers, finding motion, and cost on a large photograph."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import diplib
import numpy as np
from PIL import Image
from scipy import ndimage, signal
from skimage import data, restoration

from scalespace_cli import degrade, restore
from scalespace_cli.filters.extension import Extension
from scalespace_cli.filters.kernels import disk, motion
from scalespace_cli.restoration.restore import Restorer

from .harness import SCALESPACE, grey, milliseconds, photograph, process_megabytes, race, table, verdict

STANDARD = ("camera", "astronaut", "coffee", "chelsea", "coins", "brick")
UNSEEN = ("gravel", "text", "cell", "colorwheel")
"""No constant of the method was chosen with these."""


def _crop(name: str, side: int) -> np.ndarray:
    image = grey(getattr(data, name)())
    top, left = (max(length - side, 0) // 2 for length in image.shape)
    return image[top : top + side, left : left + side]


def _shake(seed: int, side: int = 25) -> np.ndarray:
    """The path of an unsteady hand."""
    path = ndimage.gaussian_filter1d(np.random.default_rng(seed).normal(size=(2, 600)), 40).cumsum(axis=1)
    path -= path.mean(axis=1, keepdims=True)
    path *= (side // 2 - 2) / np.abs(path).max()
    kernel = ndimage.gaussian_filter(np.histogram2d(*path, side, [[-side / 2, side / 2]] * 2)[0], 0.5)
    return kernel / kernel.sum()


def _photographed(scene: np.ndarray, psf: np.ndarray, noise: float, random: np.random.Generator) -> np.ndarray:
    blurred = signal.convolve(scene, psf, "valid")
    return np.clip(np.rint(blurred + random.normal(0, noise, blurred.shape)), 0, 255).astype(np.uint8)


def _scores(names: Sequence[str], kernels: Sequence[np.ndarray], noise: float) -> Iterator[list[float]]:
    random, constants = np.random.default_rng(0), np.logspace(-5, 1.5, 27)
    for scene in (_crop(name, 256) for name in names):
        for psf in kernels:
            image = _photographed(scene, psf, noise, random)
            truth = scene[psf.shape[0] // 2 :, psf.shape[1] // 2 :][: image.shape[0], : image.shape[1]]
            candidates = (
                [image],
                (255 * restoration.wiener(image / 255, psf, constant) for constant in constants),
                (diplib.WienerDeconvolution(image.astype(float), psf, constant, {"pad"}) for constant in constants),
                [restore(image, psf)],
                [restore(image, psf, "tv")],
            )
            errors = (min(np.mean((np.clip(each, 0, 255) - truth) ** 2) for each in tries) for tries in candidates)
            yield [10 * np.log10(255**2 / error) for error in errors]


def _quality() -> None:
    straight, shakes = [motion(11), motion(33), disk(5)], [_shake(seed) for seed in (2, 3, 4)]
    trials = [("standard", STANDARD, "motion, disk", straight, noise) for noise in (2, 0.5, 8)]
    trials += [("standard", STANDARD, "camera shake", shakes, 2), ("unseen", UNSEEN, "all six", straight + shakes, 2)]
    rows = []
    for group, names, blur, kernels, noise in trials:
        means = np.mean(list(_scores(names, kernels, noise)), axis=0)
        gains = [
            verdict(mean - max(means[1:3]), target) if not rows else f"{mean - max(means[1:3]):.2f}"
            for mean, target in zip(means[3:], (1.5, 3.3), strict=True)
        ]
        rows.append([group, blur, noise, *(f"{mean:.2f}" for mean in means), *gains])
    columns = [
        "photographs",
        "blur",
        "noise",
        "input",
        "scikit-image",
        "DIPlib",
        "default",
        "tv",
        "default's lead",
        "tv's lead",
    ]
    table("Mean whole-image PSNR in dB; each peer at its best constant for each image", columns, rows)


def _finding() -> None:
    random, finder = np.random.default_rng(1), Restorer.of("auto", "wiener", despeckle=False)

    def find(image: np.ndarray) -> tuple[float, float] | None:
        return finder.apply(image[..., None], Extension("unknown"), image[..., None]).motion

    names = (*STANDARD, "gravel", "grass", "rocket", "immunohistochemistry")
    hits, invented = [], []
    for scene in (_crop(name, 512) for name in names):
        for length, angle in random.uniform((9, 0), (40, 180), (10, 2)):
            found = find(_photographed(scene, motion(length, angle), 1, random)) or (0, 0)
            hits.append(abs(found[0] - length) <= 1.5 and abs((found[1] - angle + 90) % 180 - 90) <= 3)
        invented += [
            find(_photographed(scene, psf, 1, random)) is not None for psf in (np.ones((1, 1)), disk(3), disk(8))
        ]
    row = [
        verdict(100 * np.mean(hits), 90),
        f"{sum(invented)} of {len(invented)}",
        "motion:{:g},{:g}".format(*find(data.clock())),
    ]
    columns = [
        f"% of {len(hits)} within 1.5 pixels and 3 degrees (target)",
        "invented, in sharp or defocused pictures",
        "the clock",
    ]
    table("--psf auto", columns, [row])


def _cost() -> None:
    psf = motion(21, 30)
    image = np.clip(np.rint(degrade(photograph(3000, 4000), psf, channel_axis=2, noise=2)), 0, 255).astype(np.uint8)
    planes = np.moveaxis(image, 2, 0) / np.float32(255)
    contenders = {
        "ours": lambda: restore(image, psf, channel_axis=2),
        "theirs": lambda: [restoration.wiener(plane, psf, 0.01) for plane in planes],
    }
    times = race(contenders, 3)
    with TemporaryDirectory() as folder:
        Image.fromarray(image).save(source := Path(folder, "in.png"), compress_level=1)
        words = [SCALESPACE, "restore", source, "--psf", "motion:21,30", "-o", Path(folder, "out.png"), "-m"]
        peaks = [verdict(process_megabytes(*words, method) / 1000, 2, at_most=True) for method in ("wiener", "tv")]
    row = [*map(milliseconds, times.values()), verdict(times["ours"] / times["theirs"], 10, at_most=True), *peaks]
    table(
        "A 12-megapixel colour photograph",
        ["default, ms", "scikit-image, ms", "times as slow (target)", "peak GB", "with tv"],
        [row],
    )


def run() -> None:
    _quality()
    _finding()
    _cost()
