"""Whole processes, from PNG to PNG."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

from .filters import exact
from .harness import SCALESPACE, THREADS, command, milliseconds, photograph, process_megabytes, race, table, verdict

_OPENCV = """import cv2, sys
image = cv2.imread(sys.argv[1], cv2.IMREAD_UNCHANGED)
cv2.imwrite(sys.argv[2], cv2.GaussianBlur(image, (0, 0), float(sys.argv[3]), borderType=cv2.BORDER_REFLECT))"""


def run() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        rows = [row for sigma in (2, 16) for row in _one_file(folder, photograph(3000, 4000), sigma, 2, 5)]
        rows += _one_file(folder, photograph(512, 768), 2, 1, 31, with_vips=False)
        columns = ["work", "program", "ms", "error, levels", "peak MB", "file MB", "times as fast (target)"]
        table("Whole process, PNG to PNG; errors are away from the borders", columns, rows)
        table(
            "Batches and start-up",
            ["work", "ours, ms", "against", "ms", "times as fast (target)"],
            [_batch(folder), _help()],
        )


def _one_file(
    folder: Path, image: np.ndarray, sigma: int, target: float, rounds: int, with_vips: bool = True
) -> list[list[object]]:
    Image.fromarray(image).save(source := folder / "in.png")
    programs = {
        "ours": [SCALESPACE, "blur", source, "-s", sigma, "-o", folder / "ours.png"],
        "OpenCV": [sys.executable, "-c", _OPENCV, source, folder / "OpenCV.png", sigma],
        **({"vips": ["vips", "gaussblur", source, folder / "vips.png", sigma]} if with_vips else {}),
    }
    times = race({name: command(*words) for name, words in programs.items()}, rounds)
    ratio = min(seconds for name, seconds in times.items() if name != "ours") / times["ours"]
    rows = []
    for name, words in programs.items():
        output, margin = folder / f"{name}.png", slice(5 * sigma, -5 * sigma)
        error = np.abs(np.asarray(Image.open(output)) - exact(image, sigma**2, name == "ours"))[margin, margin].max()
        rows.append(
            [
                f"{image.shape[1]} x {image.shape[0]}, sigma {sigma}",
                name,
                milliseconds(times[name]),
                f"{error:.2f}",
                f"{process_megabytes(*words):.0f}",
                f"{output.stat().st_size / 1e6:.2f}",
                verdict(ratio, target) if name == "ours" else "",
            ]
        )
    return rows


def _batch(folder: Path) -> list[object]:
    for name in ("many", "vips"):
        (folder / name).mkdir()
    for seed in range(200):
        Image.fromarray(photograph(512, 768, seed)).save(folder / "many" / f"{seed}.png")
    pipeline = f'cd "$0" && ls many | xargs -P{THREADS} -I@ vips gaussblur many/@ vips/@ 2'
    ours = command(SCALESPACE, "blur", folder / "many", "-s", 2, "-o", folder / "ours")
    times = race({"ours": ours, "vips": command("sh", "-c", pipeline, folder)}, 3)
    against = f"xargs -P{THREADS} vips"
    return [
        "200 PNGs of 768 x 512",
        milliseconds(times["ours"]),
        against,
        milliseconds(times["vips"]),
        verdict(times["vips"] / times["ours"], 5),
    ]


def _help() -> list[object]:
    times = race({"ours": command(SCALESPACE, "--help"), "numpy": command(sys.executable, "-c", "import numpy")}, 31)
    return [
        "--help",
        milliseconds(times["ours"]),
        "import numpy",
        milliseconds(times["numpy"]),
        verdict(times["numpy"] / times["ours"], 1),
    ]
