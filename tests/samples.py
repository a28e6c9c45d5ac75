"""Test images, written and read by libraries that the package's own readers and writers are compared with."""

import subprocess
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile
from PIL import Image

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests/cases"


def noise(*shape, dtype="uint8", seed=0):
    values = np.random.default_rng(seed).random(shape or (12, 17))
    return (values if np.dtype(dtype).kind == "f" else values * np.iinfo(dtype).max).astype(dtype)


def save(path, array=None):
    path, array = Path(path), noise() if array is None else np.asarray(array)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".npy":
        np.save(path, array)
    elif path.suffix == ".tif":
        tifffile.imwrite(
            path, array, photometric="rgb" if array.ndim > 2 and array.shape[-1] in (3, 4) else "minisblack"
        )
    elif path.suffix == ".png":
        path.write_bytes(imagecodecs.png_encode(np.ascontiguousarray(array)))
    else:
        Image.fromarray(array).save(path, lossless=True)
    return array


def load(path):
    suffix = Path(path).suffix
    if suffix == ".png":
        return imagecodecs.png_decode(Path(path).read_bytes())
    if suffix == ".npy":
        return np.load(path)
    if suffix == ".tif":
        return tifffile.imread(path)
    with Image.open(path) as image:
        return np.asarray(image)


def frames(path, mode):
    with Image.open(path) as image:
        return np.array([image.seek(number) or np.asarray(image.convert(mode)) for number in range(image.n_frames)])


def peak_megabytes(*arguments):
    """Of the command alone: a child's figure includes its parent's, so a bare interpreter starts it."""
    launcher = "import os, sys; _, code, used = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)"
    command = [sys.executable, "-m", "scalespace_cli", *map(str, arguments)]
    printed = subprocess.check_output(
        [sys.executable, "-S", "-c", launcher + "; print(code, used.ru_maxrss)", *command]
    )
    status, peak = map(int, printed.split()[-2:])
    assert status == 0
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def plane_by_plane(array, axes, filtered, function):
    """`function` on each part of `array` that has the axes `filtered`, in that order."""
    places = [axes.index(axis) for axis in filtered]
    moved = np.moveaxis(array, places, range(-len(places), 0))
    results = [function(moved[index]) for index in np.ndindex(moved.shape[: -len(places)])]
    return np.moveaxis(np.reshape(results, moved.shape), range(-len(places), 0), places)
