"""Golden checks of 12-megapixel PNGs against odiff's and ImageMagick's, as whole processes."""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

from scalespace_cli.golden.judging.check import OptionalMetrics, check_in_place, check_pages
from scalespace_cli.golden.judging.criteria import Criteria
from scalespace_cli.golden.judging.difference import Raster

from .harness import SCALESPACE, command, milliseconds, photograph, process_megabytes, race, table, verdict
from .renders import jpeg, plot, rounded

PEERS = Path(__file__).parent.parent / "build" / "peers"


def odiff() -> Path:
    """The program itself: the command that npm installs starts Node first, which would flatter us."""
    if not shutil.which("npm"):
        sys.exit("npm was not found; it is needed to install odiff")
    if not any(PEERS.glob("node_modules/@odiff/*/odiff")):
        subprocess.run(["npm", "install", "--silent", "--prefix", PEERS, "odiff-bin@4.5.0"], check=True)
    return next(PEERS.glob("node_modules/@odiff/*/odiff"))


def pairs() -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """The name, the actual and the expected picture. Plots decode much faster than photographs, as screenshots do."""
    image = photograph(3000, 4000)
    patched = image.copy()
    patched[1000:1100, 2000:2200] //= 2
    yield "photograph, identical", image, image
    yield "photograph, one patch", patched, image
    yield "photograph, rounding everywhere", np.asarray(rounded(Image.fromarray(image))), image
    yield "photograph, JPEG noise everywhere", np.asarray(jpeg(Image.fromarray(image), 90)), image
    still, moved = (np.tile(plot("scatter", None, noise, 1)[0], (5, 5, 1)) for noise in ("", "offset.5"))
    yield "plots, moved by half a pixel", moved, still
    lower = np.insert(still, [49] * 6, (90, 90, 90, 255), axis=0)[:-6]
    yield "plots, six rows inserted", lower, still
    yield "plots, rows and columns inserted", np.insert(lower, [200] * 24, 255, axis=1)[:, :-24], still


def alignment() -> None:
    """What looking for shifts costs a failing pair. `check_in_place` is the same check without that."""
    rows = []
    for name, changed, image in pairs():
        rasters = [[Raster(pixels[..., :3].copy(), pixels.dtype)] for pixels in (changed, image)]
        checks = {"without": check_in_place, "with": check_pages}
        times = race({key: partial(check, *rasters, Criteria(), OptionalMetrics()) for key, check in checks.items()}, 5)
        shifts = ", ".join(map(str, check_pages(*rasters, Criteria(), OptionalMetrics()).shifts))
        rows.append([name, milliseconds(max(times["with"] - times["without"], 0)), shifts or "none"])
    table("Aligning two 12-megapixel pictures in memory", ["pair", "added ms", "shifts found"], rows)


def run() -> None:
    rows = []
    with TemporaryDirectory() as folder:
        actual, expected = Path(folder, "actual.png"), Path(folder, "expected.png")
        saved = None
        for name, changed, image in pairs():
            if image is not saved:
                Image.fromarray(saved := image).save(expected)
            Image.fromarray(changed).save(actual)
            ours = [SCALESPACE, "compare", actual, expected, "--json"]
            contenders = {
                "exact": command(*ours, statuses=(0, 1)),
                "perceptual": command(*ours, "--perceptual", statuses=(0, 1)),
                "odiff": command(odiff(), actual, expected, statuses=(0, 22)),
                "ImageMagick": command("compare", "-metric", "MSE", actual, expected, "null:", statuses=(0, 1)),
            }
            times = race(contenders, 5)
            reported = json.loads(subprocess.run(ours, capture_output=True).stdout)["pairs"][0]["mse"]
            error = abs(reported - np.mean((changed[..., :3].astype(float) - image[..., :3]) ** 2))
            rows.append(
                [
                    name,
                    *map(milliseconds, times.values()),
                    f"{error:.0e}",
                    f"{process_megabytes(*ours):.0f}",
                    verdict(times["odiff"] / times["exact"], 1),
                    verdict(times["perceptual"] / times["exact"], 2, at_most=True),
                ]
            )
        Image.fromarray(photograph(3000, 4000)).save(expected, compress_level=1)
        study = process_megabytes(SCALESPACE, "compare", expected, "-q") / 12
    columns = [
        "pair",
        *(f"{name}, ms" for name in times),
        "error in MSE",
        "peak MB",
        "odiff / exact",
        "perceptual / exact",
    ]
    table("Comparing two 12-megapixel PNGs, whole process", columns, rows)
    table("The paper's table on one of them", ["bytes a pixel"], [[verdict(study, 60, at_most=True)]])
    alignment()
