"""Cloning, filling and writing, and the kernels of convolve."""

import subprocess
import sys
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont
from skimage import data
from tools import DOCS, run, side_by_side


def draw(folder: Path) -> None:
    subprocess.run([sys.executable, DOCS.parent / "examples/clone_and_fill.py", folder], check=True)
    writing = Image.new("RGBA", (300, 110))
    ImageDraw.Draw(writing).text((10, 5), "Espresso", "white", ImageFont.load_default(64))
    writing.save(folder / "writing.png")
    run(folder, "poisson clone.png --clone writing.png --at 20,300 -o signed.png")
    captions = {"signed.png": "--clone, twice", "scratched.png": "a scratched print", "fill.png": "--fill"}
    side_by_side("poisson.jpg", folder, captions)

    Image.fromarray(data.astronaut()[:256, 100:356]).save(folder / "portrait.png")
    kernels = ("disk:6", "motion:21,30", "0,-1,0;-1,5,-1;0,-1,0")
    run(folder, *(f"convolve portrait.png -k {kernel} -o {number}.png" for number, kernel in enumerate(kernels)))
    captions = {"portrait.png": "the input"} | {f"{number}.png": kernel for number, kernel in enumerate(kernels)}
    side_by_side("kernels.jpg", folder, captions, height=200)
