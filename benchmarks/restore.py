"""Restoration: clean data against tuned peers, camera conditions, stars, finding the blur, and cost."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import diplib
import numpy as np
from PIL import Image
from scipy import ndimage, signal
from skimage import data, restoration

from scalespace_cli import degrade, restore
from scalespace_cli.filters.kernel_notation import disk, motion
from scalespace_cli.image.tone_curves import Srgb
from scalespace_cli.restoration.observation import StoredSamples
from scalespace_cli.restoration.padded_grid import UNKNOWN
from scalespace_cli.restoration.psf import parse_psf
from scalespace_cli.restoration.restore import Restoration, Restorer

from .harness import SCALESPACE, command, grey, photograph, process_megabytes, race, table

STANDARD = ("camera", "astronaut", "coffee", "chelsea", "coins", "brick")
OTHERS = ("gravel", "text", "cell", "colorwheel")
CONDITIONS = (
    "clean",
    "JPEG 90",
    "JPEG 75",
    "grain",
    "linear",
    "lamps",
    "wrong kernel",
    "linear, lamps, grain, JPEG 90",
)
METHODS = ("robust", "tv", "wiener")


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


def _psnr(result: np.ndarray, scene: np.ndarray) -> float:
    """Against the middle of `scene`."""
    top, left = ((whole - part) // 2 for whole, part in zip(scene.shape[:2], result.shape, strict=False))
    truth = scene[top:, left:][: result.shape[0], : result.shape[1]]
    return 10 * np.log10(255**2 / np.mean((np.clip(result.astype(float), 0, 255) - truth) ** 2))


def _restored(image: np.ndarray, psf: np.ndarray | str, method: str, tables: Sequence = ()) -> Restoration:
    pixels = np.atleast_3d(image)
    return Restorer.of(parse_psf(psf), method).apply(pixels, UNKNOWN, StoredSamples(pixels, tables))


def _scores(names: Sequence[str], kernels: Sequence[np.ndarray], noise: float) -> Iterator[list[float]]:
    random, constants = np.random.default_rng(0), np.logspace(-5, 1.5, 27)
    for scene in (_crop(name, 256) for name in names):
        for psf in kernels:
            image = _photographed(scene, psf, noise, random)
            candidates = (
                [image],
                (255 * restoration.wiener(image / 255, psf, constant) for constant in constants),
                (diplib.WienerDeconvolution(image.astype(float), psf, constant, {"pad"}) for constant in constants),
                *([restore(image, psf, method)] for method in METHODS),
            )
            yield [max(_psnr(np.asarray(each), scene) for each in tries) for tries in candidates]


def clean_data() -> None:
    straight, shakes = [motion(11), motion(33), disk(5)], [_shake(seed) for seed in (2, 3, 4)]
    trials = [("standard", STANDARD, "motion, disk", straight, noise) for noise in (2, 0.5, 8)]
    trials += [("standard", STANDARD, "shake", shakes, 2), ("others", OTHERS, "all six", straight + shakes, 2)]
    rows = [
        [group, blur, noise, *(f"{mean:.2f}" for mean in np.mean(list(_scores(names, kernels, noise)), axis=0))]
        for group, names, blur, kernels, noise in trials
    ]
    columns = ["photographs", "blur", "noise", "input", "scikit-image", "DIPlib", *METHODS]
    table("Mean PSNR in dB; each peer at its best constant for each image", columns, rows)


def _by_camera(
    scene: np.ndarray, psf: np.ndarray, condition: str, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, list]:
    """The photograph, the sharp one that it should have been, and any JPEG tables."""
    linear = "linear" in condition
    light = Srgb().decode(scene / 255) if linear else scene / 255
    for y, x in random.integers(25, len(scene) - 25, (8 if "lamps" in condition else 0, 2)):
        light[y : y + 3, x : x + 3] = 40
    blurred = signal.convolve(light, psf[..., None], "valid")
    blurred, sharp = (255 * (Srgb().encode(each) if linear else each) for each in (blurred, light))
    noise = ndimage.gaussian_filter(random.normal(size=blurred.shape), (0.7, 0.7, 0) if "grain" in condition else 0)
    image = np.clip(np.rint(blurred + 2 * noise / noise.std()), 0, 255).astype(np.uint8)
    if "JPEG" not in condition:
        return image, np.minimum(sharp, 255), []
    Image.fromarray(image).save(stream := io.BytesIO(), "JPEG", quality=int(condition[-2:]))
    saved = Image.open(stream)
    return np.asarray(saved), np.minimum(sharp, 255), list(saved.quantization.values())


def cameras() -> None:
    pictures = data.astronaut(), data.coffee(), data.stereo_motorcycle()[0], data.immunohistochemistry()
    random, rows = np.random.default_rng(0), []
    for condition in CONDITIONS:
        gains = []
        for picture in pictures:
            for psf, wrong in ((motion(15, 30), motion(16, 33)), (disk(5), disk(5.4))):
                image, sharp, tables = _by_camera(picture[100:340, 150:390], psf, condition, random)
                given = wrong if condition == "wrong kernel" else psf
                results = (_restored(image, given, method, tables).image for method in METHODS)
                gains.append([_psnr(result, sharp) - _psnr(image, sharp) for result in results])
        rows.append([condition, *(f"{gain:.1f}" for gain in (*np.mean(gains, axis=0), np.min(gains, axis=0)[0]))])
    table("Mean gain over the input in dB", ["condition", *METHODS, "least of robust"], rows)


def stars() -> None:
    random, psf = np.random.default_rng(0), ndimage.gaussian_filter(np.pad([[1.0]], 8), 2)
    points = np.zeros((200, 200))
    points[tuple(random.integers(12, 188, (2, 60)))] = np.geomspace(500, 40_000, 60)
    scenes = {
        "stars": points + 20,
        "spots of sigma 1": ndimage.gaussian_filter(points, 1) + 20,
        "galaxies": 4 * _crop("hubble_deep_field", 200),
    }
    rows = []
    for name, scene in scenes.items():
        image = random.poisson(ndimage.convolve(scene, psf)).astype(np.uint16)
        padded = np.pad(image.astype(float), 24, "symmetric")
        counts = (5, 10, 20, 35, 50, 75, 100, 150, 250, 500)
        peer = [restoration.richardson_lucy(padded, psf, count, clip=False)[24:-24, 24:-24] for count in counts]
        before, ours, *theirs = (np.mean((each - scene) ** 2) for each in (image, restore(image, psf), *peer))
        gains = (f"{10 * np.log10(before / error):.1f}" for error in (ours, min(theirs)))
        rows.append([name, *gains, counts[np.argmin(theirs)]])
    table("Gain in dB under photon noise", ["scene", "robust", "Richardson-Lucy", "at iterations"], rows)


def estimate() -> None:
    random = np.random.default_rng(1)
    scenes = [_crop(name, 320) for name in (*STANDARD, "gravel", "immunohistochemistry")]
    blurs = {
        "none": lambda _: np.ones((1, 1)),
        "motion": lambda _: motion(*random.uniform((9, 0), (40, 180))),
        "disk": lambda _: disk(random.uniform(3, 8)),
        "gaussian": lambda _: ndimage.gaussian_filter(np.pad([[1.0]], 10), random.uniform(1.5, 3)),
        "shake": _shake,
    }
    rows = []
    for name, draw in blurs.items():
        names, gains = [], []
        for number, scene in enumerate(scenes):
            image = _photographed(scene, psf := draw(number), 1, random)
            found, known = (_restored(image, each, "robust") for each in ("auto", psf))
            names.append((found.estimate.notation or "shake").partition(":")[0])
            gains.append([_psnr(each.image[..., 0], scene) - _psnr(image, scene) for each in (found, known)])
        figures = (*np.mean(gains, axis=0), np.min(gains, axis=0)[0])
        rows.append([name, names.count(name), names.count("none"), *(f"{figure:.1f}" for figure in figures)])
    columns = ["blur", f"of {len(scenes)}, named rightly", "left alone", "gain", "with the true kernel", "least gain"]
    table("--psf auto, in dB", columns, rows)


def cost() -> None:
    rows = []
    for size in ((1000, 1000), (3000, 4000)):
        blurred = degrade(photograph(*size), "motion:21,30", channel_axis=2, noise=2)
        with TemporaryDirectory() as folder:
            source = Path(folder, "in.png")
            Image.fromarray(np.clip(np.rint(blurred), 0, 255).astype(np.uint8)).save(source, compress_level=1)
            start = SCALESPACE, "restore", source, "-q", "-o", Path(folder, "out.png"), "--psf"
            lines = [(*start, "motion:21,30", "-m", "wiener"), (*start, "motion:21,30"), (*start, "auto")]
            seconds = race({str(words): command(*words) for words in lines}, 1).values()
            cells = [
                f"{time:.1f} s, {process_megabytes(*words):.0f} MB" for time, words in zip(seconds, lines, strict=True)
            ]
        rows.append([size[0] * size[1] // 10**6, *cells])
    table("The whole command, on a colour PNG", ["megapixels", "wiener", "robust", "robust with auto"], rows)


def run() -> None:
    for section in (clean_data, cameras, stars, estimate, cost):
        section()
