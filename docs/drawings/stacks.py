"""The scale space of a portrait, its Laplacian, and the methods' kernels."""

from pathlib import Path

from PIL import Image
from skimage import data
from tools import keep, run


def draw(folder: Path) -> None:
    Image.fromarray(data.astronaut()[:256, 100:356]).save(folder / "astronaut.png")
    Image.fromarray(data.camera()[60:316, 130:386]).save(folder / "camera.png")
    run(
        folder,
        "stack astronaut.png -t 0,4,16,64 --sheet stack.png",
        "stack camera.png -t 1..64 --levels 4 --feature laplacian --sheet laplacian.png",
        "compare camera.png -m crossed,sampled,generator,deriche,exponential,spline --plot methods.png",
    )
    for name in ("stack.jpg", "laplacian.jpg", "methods.png"):
        keep(Image.open((folder / name).with_suffix(".png")), name)
