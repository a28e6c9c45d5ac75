"""Blobs beside scikit-image's at their best thresholds, and what sharpening and subtracting add to a blur."""

import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial import KDTree
from skimage.feature import blob_dog, blob_log

from scalespace_cli import blur, detect, sharpen

from .harness import SCALESPACE, grey, milliseconds, photograph, process_megabytes, race, table, verdict


def spots(
    shape: Sequence[int], sigmas: tuple[float, float], pitch: int, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Photon counts of spots 40 to 200 high on a slope from 20 to 120; and each spot's position and sigma."""
    random = np.random.default_rng(seed)
    light = np.broadcast_to(np.linspace(20, 120, shape[-1]), shape).copy()
    truth = []
    for cell in np.ndindex(*(length // pitch for length in shape)):
        centre = (np.array(cell) + 0.5 + random.uniform(-0.15, 0.15, len(shape))) * pitch
        sigma = random.uniform(*sigmas)
        box = tuple(
            slice(max(int(at - 5 * sigma), 0), min(int(at + 5 * sigma), n)) for at, n in zip(centre, shape, strict=True)
        )
        distances = sum((along - at) ** 2 for along, at in zip(np.ogrid[box], centre, strict=True))
        light[box] += random.uniform(40, 200) * np.exp(-distances / (2 * sigma**2))
        truth.append([*centre, sigma])
    return random.poisson(light).astype(np.uint16), np.array(truth)


def score(found: np.ndarray, truth: np.ndarray) -> tuple[float, float, float]:
    """F1, and the median errors in position and in sigma. A spot is found if a blob lies within its sigma."""
    if not len(found):
        return 0, math.nan, math.nan
    distances, nearest = KDTree(found[:, :-1]).query(truth[:, :-1])
    hit = distances < truth[:, -1]
    sizes = np.abs(found[nearest[hit], -1] / truth[hit, -1] - 1)
    return 2 * hit.sum() / (len(found) + len(truth)), float(np.median(distances[hit])), float(np.median(sizes))


def ours(image: np.ndarray, sigmas: tuple[float, float]) -> np.ndarray:
    blobs = detect(image, sigmas)
    return np.column_stack([blobs[name] for name in (*"zyx"[-image.ndim :], "sigma")])


def _at_its_best(peer: Callable[[float], np.ndarray], truth: np.ndarray) -> tuple[tuple[float, float, float], float]:
    """The score and the seconds at the threshold that gives the best F1."""
    trials = []
    for threshold in (5, 10, 15):
        start = time.perf_counter()
        found = peer(threshold)
        trials.append((score(found, truth), time.perf_counter() - start))
    return max(trials, key=lambda trial: trial[0][0])


def _blobs(shape: Sequence[int], sigmas: tuple[float, float], pitch: int) -> None:
    image, truth = spots(shape, sigmas, pitch)
    floats = image.astype(np.float32)
    # The peers take and give the filter's sigma, which in a volume is less than the spot's.
    shrink = math.sqrt(2 / len(shape))
    low, high, to_spot = sigmas[0] * shrink, sigmas[1] * shrink, [*[1] * len(shape), 1 / shrink]
    results = {
        "ours, untuned": (score(ours(floats, sigmas), truth), race({"": lambda: detect(floats, sigmas)}, 7)[""]),
        "blob_log, ten scales": _at_its_best(lambda at: blob_log(floats, low, high, 10, at) * to_spot, truth),
        "blob_dog": _at_its_best(lambda at: blob_dog(floats, low, high, threshold=at) * to_spot, truth),
    }
    own = results["ours, untuned"][1]
    rows = [
        [name, f"{f1:.3f}", f"{position:.3f}", f"{size:.1%}", milliseconds(seconds), f"{seconds / own:.1f}"]
        for name, ((f1, position, size), seconds) in results.items()
    ]
    title = f"{len(truth)} spots of sigma {sigmas[0]} to {sigmas[1]} in {' x '.join(map(str, shape))}, photon noise"
    table(title, ["", "F1", "position, pixels", "sigma", "ms", "over ours"], rows)


def _memory() -> None:
    rows = []
    with TemporaryDirectory() as folder:
        np.save(counts := Path(folder, "counts.npy"), spots((3000, 4000), (2, 8), 72)[0])
        np.save(colour := Path(folder, "colour.npy"), photograph(3000, 4000))
        for name, path, scales in [("16-bit", counts, "2..8"), ("16-bit", counts, "1..64"), ("RGB", colour, "1..16")]:
            megabytes = process_megabytes(SCALESPACE, "detect", path, "-s", scales, "-q", "-o", f"{folder}/blobs.csv")
            rows.append([name, scales, verdict(megabytes / 12, 40, at_most=True)])
    table("Peak memory of `scalespace detect`, 12 megapixels", ["image", "sigmas", "bytes a pixel (target)"], rows)


def _beside_the_blur(image: np.ndarray, sigma: float) -> list[object]:
    times = race(
        {
            "blur": lambda: blur(image, sigma=sigma),
            "sharpen": lambda: sharpen(image, sigma=sigma, threshold=2),
            "subtract": lambda: blur(image, sigma=sigma, subtract=True),
        },
        41,
    )
    ratios = [verdict(times[name] / times["blur"], 1.3, at_most=True) for name in ("sharpen", "subtract")]
    return [sigma, milliseconds(times["blur"]), *ratios]


def run() -> None:
    _blobs((1024, 1024), (2, 8), 72)
    _blobs((108, 144, 144), (2, 5), 36)
    _memory()
    image = grey(photograph(2048, 2048)).astype(np.float32)
    columns = ["sigma", "blur, ms", "sharpen, over the blur", "subtract, over the blur"]
    table("Detail, float32 2048 x 2048", columns, [_beside_the_blur(image, sigma) for sigma in (1, 2, 5, 30)])
