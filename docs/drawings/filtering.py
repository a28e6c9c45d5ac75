"""A part blurred, a graded and a slanted blur, a background removed, and the unsharp mask."""

from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data
from tools import run, side_by_side


def draw(folder: Path) -> None:
    Image.fromarray(data.astronaut()[:256, 100:356]).save(folder / "portrait.png")
    Image.fromarray(data.chelsea()[40:280, 120:360]).save(folder / "cat.png")
    Image.fromarray(data.coins()).save(folder / "uneven.png")
    distance = np.hypot(*(np.indices((256, 256)) - 122))
    np.save(folder / "focus.npy", np.clip((distance - 50) / 90, 0, 1))
    run(
        folder,
        "blur portrait.png -s 10 --region 72,65,105,115 -o region.png",
        "blur portrait.png -s 8 --mask focus.npy -o mask.png",
        "blur portrait.png -s 1,8 --angle 30 -o angle.png",
        "sharpen cat.png -s 1.5 --amount 1.5 -o crisp.png",
        "blur uneven.png -s 40 --subtract --range -40:130 -o even.png",
    )
    side_by_side("parts.jpg", folder, {"region.png": "--region", "mask.png": "--mask", "angle.png": "--angle 30"}, 256)
    captions = {"cat.png": "input", "crisp.png": "sharpen", "uneven.png": "input", "even.png": "blur --subtract"}
    side_by_side("detail.jpg", folder, captions, height=190)
