"""What the manual's drawings share. Every other file here has a function `draw(folder)`, which build.py calls."""

import subprocess
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

DOCS = Path(__file__).resolve().parent.parent


def run(folder: Path, *lines: str, status: int = 0) -> None:
    for line in lines:
        assert subprocess.run(["scalespace", *line.split(), "-q"], cwd=folder).returncode == status, line


def side_by_side(name: str, folder: Path, captions: dict[str, str], height: int = 240) -> None:
    images = [Image.open(folder / file).convert("RGB") for file in captions]
    images = [
        image.resize((round(image.width * height / image.height), height), Image.Resampling.LANCZOS) for image in images
    ]
    strip, left = Image.new("RGB", (sum(image.width + 8 for image in images) - 8, height + 24), "white"), 0
    for image, caption in zip(images, captions.values(), strict=True):
        strip.paste(image, (left, 0))
        ImageDraw.Draw(strip).text(
            (left + image.width / 2, height + 4), caption, "black", ImageFont.load_default(14), "ma"
        )
        left += image.width + 8
    keep(strip, name)


def keep(image: Image.Image, name: str) -> None:
    small = image.convert("RGB") if name.endswith(".jpg") else image.convert("RGB").quantize(64)
    small.save(DOCS / "pictures" / name, quality=85, optimize=True)
