"""Whole processes, from file to file."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

from . import convolve
from .filters import exact
from .harness import SCALESPACE, THREADS, command, milliseconds, photograph, process_megabytes, race, table, verdict

_OPENCV = """import cv2, sys
image = cv2.imread(sys.argv[1], cv2.IMREAD_UNCHANGED)
cv2.imwrite(sys.argv[2], cv2.GaussianBlur(image, (0, 0), float(sys.argv[3]), borderType=cv2.BORDER_REFLECT))"""
_VIPS_OPTIONS = {"png": "", "jpg": "[Q=95]"}  # The quality that ours and OpenCV's have by default.


def run() -> None:
    with TemporaryDirectory() as name:
        folder, large = Path(name), photograph(3000, 4000)
        rows = [
            *_one_file(folder / "in.jpg", large, 2, {"vips": 0.8}),
            *_one_file(folder / "in.png", large, 2, {"vips": 3}),
            *_one_file(folder / "in.png", large, 16, {"vips": 2, "OpenCV": 2}),
            *_one_file(folder / "in.png", photograph(512, 768), 2, {"OpenCV": 1}),
        ]
        columns = ["work", "program", "ms", "error, levels", "peak MB", "file MB", "ours is, times as fast (target)"]
        table("Blurring one file; errors are away from the borders, and include JPEG's own", columns, rows)
        rows = [_batch(folder, "jpg", 12, (3000, 4000), 1.5), _batch(folder, "png", 200, (512, 768), 5), _help()]
        columns = ["work", "ours, ms", "error, levels", "against", "ms", "error, levels", "times as fast (target)"]
        table("Batches and start-up; errors are of the first file", columns, rows)
        _convolving(folder, large)


def _error(source: Path, output: Path, sigma: int, *, ours: bool) -> str:
    expected, margin = exact(np.asarray(Image.open(source)), sigma**2, ours), slice(5 * sigma, -5 * sigma)
    return f"{np.abs(np.asarray(Image.open(output)) - expected)[margin, margin].max():.2f}"


def _one_file(source: Path, image: np.ndarray, sigma: int, targets: dict[str, float]) -> list[list[object]]:
    Image.fromarray(image).save(source, quality=95)
    outputs = {name: source.with_stem(name) for name in ("ours", "vips", "OpenCV")}
    programs = {
        "ours": [SCALESPACE, "blur", source, "-s", sigma, "-o", outputs["ours"]],
        "vips": ["vips", "gaussblur", source, f"{outputs['vips']}{_VIPS_OPTIONS[source.suffix[1:]]}", sigma],
        "OpenCV": [sys.executable, "-c", _OPENCV, source, outputs["OpenCV"], sigma],
    }
    times = race({name: command(*words) for name, words in programs.items()}, 7 if image.size > 1e7 else 31)
    rows = []
    for name, words in programs.items():
        ratio = times[name] / times["ours"]
        rows.append(
            [
                f"{image.shape[1]} x {image.shape[0]} {source.suffix[1:].upper()}, sigma {sigma}",
                name,
                milliseconds(times[name]),
                _error(source, outputs[name], sigma, ours=name == "ours"),
                f"{process_megabytes(*words):.0f}",
                f"{outputs[name].stat().st_size / 1e6:.2f}",
                verdict(ratio, targets[name]) if name in targets else "" if name == "ours" else f"{ratio:.2f}",
            ]
        )
    return rows


def _batch(parent: Path, suffix: str, count: int, shape: tuple[int, int], target: float) -> list[object]:
    folder = parent / suffix
    for name in ("many", "vips"):
        (folder / name).mkdir(parents=True)
    for seed in range(count):
        Image.fromarray(photograph(*shape, seed)).save(folder / "many" / f"{seed}.{suffix}", quality=95)
    pipeline = f'cd "$0" && ls many | xargs -P{THREADS} -I@ vips gaussblur many/@ "vips/@{_VIPS_OPTIONS[suffix]}" 2'
    ours = command(SCALESPACE, "blur", folder / "many", "-s", 2, "-o", folder / "ours")
    times = race({"ours": ours, "vips": command("sh", "-c", pipeline, folder)}, 3)
    first = f"0.{suffix}"
    errors = {name: _error(folder / "many" / first, folder / name / first, 2, ours=name == "ours") for name in times}
    return [
        f"{count} {suffix.upper()}s of {shape[1]} x {shape[0]}",
        milliseconds(times["ours"]),
        errors["ours"],
        f"xargs -P{THREADS} vips",
        milliseconds(times["vips"]),
        errors["vips"],
        verdict(times["vips"] / times["ours"], target),
    ]


def _help() -> list[object]:
    times = race({"ours": command(SCALESPACE, "--help"), "numpy": command(sys.executable, "-c", "import numpy")}, 31)
    ratio = verdict(times["numpy"] / times["ours"], 1)
    return ["--help", milliseconds(times["ours"]), "", "import numpy", milliseconds(times["numpy"]), "", ratio]


def _convolving(folder: Path, image: np.ndarray) -> None:
    Image.fromarray(image).save(source := folder / "in.png")
    peak = process_megabytes(SCALESPACE, "convolve", source, "-k", "binomial:5", "-o", folder / "ours.png")
    expected = convolve.exact(image, np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]))
    error = np.abs(np.asarray(Image.open(folder / "ours.png")) - expected).max()
    row = ["convolve -k binomial:5", f"{error:.2f}", verdict(peak * 1e6 / image[..., 0].size, 12, at_most=True)]
    table("Peak memory on 12 megapixels of RGB", ["command", "error, levels", "bytes a pixel (target)"], [row])
