"""Video frames between two pipes, against ffmpeg's own Gaussian blur in the same place."""

import shlex
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

from .filters import exact
from .harness import SCALESPACE, command, photograph, race, table, verdict

_FRAMES = 100
_PIPED = "-f image2pipe -c:v ppm"


def run() -> None:
    if not shutil.which("ffmpeg"):
        print("\nffmpeg was not found, so video frames were not timed")
        return
    with TemporaryDirectory() as folder:
        image, source = photograph(1080, 1920), Path(folder, "frame.ppm")
        Image.fromarray(image).save(source)
        rows = [row for sigma in (2, 10) for row in _blurring(source, image, sigma)]
    columns = ["sigma", "between the pipes", "frames a second", "error, levels", "ours is, times as fast (target)"]
    table(f"{_FRAMES} PPM frames of 1920 x 1080, start-up included; errors are away from the borders", columns, rows)


def _blurring(source: Path, image: np.ndarray, sigma: int) -> list[list[object]]:
    filters = {
        "ours": f"{shlex.quote(SCALESPACE)} blur - --frames -s {sigma} -o -",
        "gblur": f"ffmpeg -v error {_PIPED} -i - -vf gblur=sigma={sigma} {_PIPED} -",
    }
    first = f"ffmpeg -v error -i {shlex.quote(str(source))} -vf loop={_FRAMES - 1}:1 {_PIPED} -"
    last = f"ffmpeg -v error {_PIPED} -i - -f null -"
    pipelines = {
        name: command("bash", "-o", "pipefail", "-c", f"{first} | {middle} | {last}")
        for name, middle in filters.items()
    }
    times, rows, margin = race(pipelines, 3), [], slice(5 * sigma, -5 * sigma)
    for name, middle in filters.items():
        written = subprocess.run(shlex.split(middle), input=source.read_bytes(), capture_output=True, check=True).stdout
        result = np.frombuffer(written[-image.size :], np.uint8).reshape(image.shape)
        error = np.abs(result - exact(image, sigma**2, name == "ours"))[margin, margin].max()
        ratio = "" if name == "ours" else verdict(times[name] / times["ours"], 1)
        rows.append([sigma, name, f"{_FRAMES / times[name]:.0f}", f"{error:.2f}", ratio])
    return rows
