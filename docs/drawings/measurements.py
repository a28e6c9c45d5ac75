"""The sample terrain, lit from the north-west, before and after it is smoothed."""

from pathlib import Path

import numpy as np
import tifffile
from PIL import Image
from tools import DOCS, run, side_by_side


def draw(folder: Path) -> None:
    (folder / "terrain.tif").write_bytes((DOCS.parent / "examples/terrain.tif").read_bytes())
    run(folder, "blur terrain.tif -s 60 --spacing file -o smooth.tif")
    for name in ("terrain", "smooth"):
        heights = tifffile.imread(folder / f"{name}.tif").astype(float)
        sea = heights == -9999
        south, east = np.gradient(np.where(sea, 180, heights))
        lit = np.clip(0.65 + (south + east) / 60, 0, 1)[..., None] * (235, 225, 190)
        Image.fromarray(np.where(sea[..., None], (70, 110, 160), lit).astype(np.uint8)).save(folder / f"{name}.png")
    side_by_side(
        "terrain.jpg",
        folder,
        {"terrain.png": "a survey, with no data at sea", "smooth.png": "-s 60 --spacing file"},
        280,
    )
