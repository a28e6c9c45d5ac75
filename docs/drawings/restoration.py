"""A real motion blur, a shaken JPEG and a field of stars, each before and after."""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import data
from tools import run, side_by_side


def draw(folder: Path) -> None:
    _clock(folder)
    _shaken(folder)
    _stars(folder)


def _clock(folder: Path) -> None:
    Image.fromarray(data.clock()).save(folder / "clock.png")
    run(
        folder,
        "restore clock.png --psf auto -o clock-sharp.png",
        "restore clock.png --psf auto --noise 2 -o clock-calm.png",
    )
    captions = {"clock.png": "the photograph", "clock-sharp.png": "--psf auto", "clock-calm.png": "with --noise 2"}
    side_by_side("clock.jpg", folder, captions)


def _shaken(folder: Path) -> None:
    time = np.linspace(0, 1, 2000) ** 1.5
    path = 7 * np.sin(5 * time), 18 * time - 9 + 2 * np.sin(9 * time)
    np.save(folder / "hand.npy", ndimage.gaussian_filter(np.histogram2d(*path, 27, [[-13.5, 13.5]] * 2)[0], 0.5))
    Image.fromarray(data.astronaut()[:340, 60:400]).save(folder / "portrait.png")
    run(
        folder,
        "degrade portrait.png --psf hand.npy --noise 2 -e valid --quality 85 -o shaken.jpg",
        "restore shaken.jpg --psf auto --save-psf found.npy -o unshaken.png",
    )
    found = np.load(folder / "found.npy")
    square = np.pad(found, [((35 - length) // 2,) * 2 for length in found.shape])
    Image.fromarray(np.uint8(255 * square / square.max())).save(folder / "found.png")
    captions = {"shaken.jpg": "a shaken JPEG", "found.png": "the kernel that was found", "unshaken.png": "--psf auto"}
    side_by_side("restore.jpg", folder, captions, height=314)


def _stars(folder: Path) -> None:
    sky = data.hubble_deep_field()[300:540, 300:540].mean(axis=2) ** 2 / 4
    counts = np.random.default_rng(0).poisson(ndimage.gaussian_filter(sky, 2.5))
    np.save(folder / "sky.npy", counts.astype(np.uint16))
    run(folder, "restore sky.npy --psf gaussian:2.5 -o sky-sharp.npy")
    for name in ("sky", "sky-sharp"):
        shown = np.sqrt(np.clip(np.load(folder / f"{name}.npy") / sky.max(), 0, 1))
        Image.fromarray(np.uint8(255 * shown)).save(folder / f"{name}.png")
    side_by_side("stars.jpg", folder, {"sky.png": "blurred, with photon noise", "sky-sharp.png": "restored"})
