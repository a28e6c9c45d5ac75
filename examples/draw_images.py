"""Draw the sample pictures in images/. Usage: python examples/draw_images.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

SIDE = 256
OVERSAMPLING = 4


def dead_leaves(seed=7):
    """Overlapping discs with power-law sizes: a scene with the statistics of a photograph."""
    random, side = np.random.default_rng(seed), SIDE * OVERSAMPLING
    palette = np.array([(38, 70, 83), (42, 157, 143), (233, 196, 106), (244, 162, 97), (201, 81, 61)])
    image = Image.new("RGB", (side, side), (38, 70, 83))
    draw = ImageDraw.Draw(image)
    for _ in range(2500):
        x, y = random.uniform(0, side, 2)
        radius = min(14 / np.sqrt(random.uniform()), side / 6)
        colour = palette[random.integers(len(palette))] * random.uniform(0.6, 1.04)
        draw.ellipse((x - radius, y - radius, x + radius, y + radius), tuple(colour.astype(int)))
    return image.reduce(OVERSAMPLING)


def zone_plate():
    """Every frequency in every direction, which shows what a filter lets through."""
    y, x = np.mgrid[:SIDE, :SIDE] - SIDE / 2
    return Image.fromarray(np.rint(127.5 + 127.5 * np.cos(np.pi * (x * x + y * y) / SIDE)).astype(np.uint8))


def text():
    image = Image.new("L", (SIDE, SIDE), 245)
    draw, top = ImageDraw.Draw(image), 12
    for size, line in zip(
        (46, 34, 25, 19, 15, 12),
        (
            "Scale",
            "is how far",
            "you stand back.",
            "Fine print goes first,",
            "then words become lines,",
            "and lines become a grey page.",
        ),
        strict=True,
    ):
        draw.text((14, top), line, 20, ImageFont.load_default(size))
        top += size + 14
    return image


def ring():
    """Opaque red on transparent green: a careless blur shows a green fringe."""
    y, x = np.mgrid[:96, :96] - 47.5
    opacity = np.clip(12 - np.abs(np.hypot(y, x) - 28), 0, 1)
    colour = np.where(opacity[..., None] > 0, (220, 30, 40), (0, 255, 0))
    return Image.fromarray(np.dstack([colour, np.rint(255 * opacity)]).astype(np.uint8))


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "images")
    folder.mkdir(parents=True, exist_ok=True)
    for name, image in {"leaves": dead_leaves(), "zone-plate": zone_plate(), "text": text(), "ring": ring()}.items():
        image.save(folder / f"{name}.png", optimize=True)
