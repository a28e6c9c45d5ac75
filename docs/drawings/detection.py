"""Blobs, edges and ridges of real pictures."""

from pathlib import Path

from PIL import Image
from skimage import data
from tools import run, side_by_side


def draw(folder: Path) -> None:
    Image.fromarray(data.hubble_deep_field()[40:400, 220:640]).save(folder / "field.png")
    Image.fromarray(data.coins()).save(folder / "coins.png")
    Image.fromarray(data.camera()[40:400, 60:420]).save(folder / "camera.png")
    Image.fromarray(data.retina()[440:860, 120:540]).save(folder / "retina.png")
    run(
        folder,
        "detect field.png --overlay galaxies.png",
        "detect coins.png -s 8..30 --overlay money.png",
        "detect camera.png --kind edges --range 0:30 -o edges.png",
        "detect retina.png --kind ridges --polarity dark -s 1.5..8 -o vessels.png",
    )
    side_by_side("blobs.jpg", folder, {"galaxies.png": "no options", "money.png": "-s 8..30"}, height=360)
    captions = {"edges.png": "--kind edges", "retina.png": "a retina", "vessels.png": "--kind ridges --polarity dark"}
    side_by_side("lines.jpg", folder, captions, height=300)
