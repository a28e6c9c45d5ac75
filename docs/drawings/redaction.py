"""A face and a number in each style of redaction."""

from pathlib import Path

from PIL import Image, ImageDraw, ImageFont
from skimage import data
from tools import run, side_by_side

STYLES = ("blur", "pixelate", "fill", "solid")


def draw(folder: Path) -> None:
    picture = Image.fromarray(data.astronaut()).crop((120, 20, 330, 260))
    pen = ImageDraw.Draw(picture)
    pen.rectangle((0, 204, 210, 240), "ivory")
    pen.text((8, 212), "Badge 4929 1234 567", "black", ImageFont.load_default(18))
    picture.save(folder / "badge.png")
    boxes = "--region 52,45,105,125 --region 62,210,130,24"
    run(folder, *(f"redact badge.png {boxes} --style {style} -o {style}.png" for style in STYLES))
    side_by_side("redaction.jpg", folder, {f"{style}.png": style for style in STYLES})
