"""Each command's time and peak memory for ten times the pixels."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

from .harness import SCALESPACE, milliseconds, photograph, process_megabytes, table, verdict

_SIZES = ((949, 1265), (3000, 4000))
_LINES = (
    "blur {0}/in.png -s 2 -o {0}/out.png",
    "sharpen {0}/in.png -s 2 -o {0}/out.png",
    "stack {0}/in.png -t 1,4,16,64 -o {0}/out.tif",
    "detect {0}/in.png -s 2..8 -o {0}/out.csv",
    "convolve {0}/in.png -k binomial:5 -o {0}/out.png",
    "convolve {0}/in.png -k disk:15 -o {0}/out.png",
    "degrade {0}/in.png --psf motion:9,30 --noise 2 -o {0}/out.png",
    "restore {0}/in.png --psf disk:3 -o {0}/out.png",
    "spectrum {0}/in.png -o {0}/out.png",
    "poisson {0}/in.png -o {0}/out.tif",
    "poisson {0}/in.png --fill {0}/disc.png -o {0}/out.png",
    "poisson {0}/in.png --clone {0}/other.png --mask {0}/disc.png -o {0}/out.png",
    "compare {0}/in.png {0}/other.png --max-error 255",
    "compare {0}/in.png",
)
_SECONDS_EACH = 3


def _prepare(folder: Path, height: int, width: int) -> Path:
    folder.mkdir()
    y, x = np.ogrid[:height, :width]
    disc = np.hypot(y - height / 2, x - width / 2) < 0.4 * height
    for name, pixels in {"in": photograph(height, width), "other": photograph(height, width, 1), "disc": disc}.items():
        Image.fromarray(pixels).save(folder / f"{name}.png", compress_level=1)
    return folder


def _measure(line: str, folder: Path) -> tuple[float, float]:
    """The least seconds of up to three runs, and the peak in MB."""
    seconds: list[float] = []
    while len(seconds) < 3 and sum(seconds) < _SECONDS_EACH:
        start = time.perf_counter()
        peak = process_megabytes(SCALESPACE, *(word.format(folder) for word in line.split()))
        seconds.append(time.perf_counter() - start)
    return min(seconds), peak


def run() -> None:
    rows = []
    with TemporaryDirectory() as name:
        folders = [_prepare(Path(name, str(size[0])), *size) for size in _SIZES]
        for line in _LINES:
            (small_time, small_peak), (seconds, peak) = (_measure(line, folder) for folder in folders)
            rows.append(
                [
                    line.replace("{0}/", "").partition(" -o ")[0],
                    milliseconds(seconds),
                    verdict(seconds / small_time, 12, at_most=True),
                    f"{peak * 1e6 / np.prod(_SIZES[1]):.1f}",
                    verdict(peak / small_peak, 12, at_most=True),
                ]
            )
    columns = ["command", "ms", "times the smaller's", "peak, bytes a pixel", "times the smaller's"]
    table("Whole commands on 12 megapixels of RGB, beside the same on 1.2", columns, rows)
