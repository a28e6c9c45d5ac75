"""The difference picture: the changes over a faded original, outlined, with the worst regions enlarged beside it."""

import os
from contextlib import suppress

import numpy as np
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin

from ...files import formats
from ...files.atomic import open_output
from ...reports.display import save_drawing
from ...support.arrays import Array
from ...support.regions import Box, box_text
from .scene import COLOURS, DIFFERING, ONE_SIDED, Scene, centred_on

_SIGNATURE = "scalespace difference"
_PLAIN_UP_TO = 512  # Pixels a side. In a picture so small, a change is seen without enlarging it.
_TILE_WIDTH, _TILE_HEIGHT, _GAP, _LINE = 192, 120, 8, 20
_MOST_ENLARGED = 6


def draw_difference(scene: Scene) -> Image.Image:
    assert scene.marks is not None and scene.actual is not None and scene.expected is not None
    grey = Image.new("L", scene.shape[::-1], 255)
    for picture in (scene.actual, scene.expected):
        grey.paste(Image.fromarray(picture).convert("L"))
    drawing = grey.point([178 + 3 * level // 10 for level in range(256)]).convert("RGB")

    # Lines and letters grow with the picture, so that they still show when all of it is fitted to a screen.
    unit = max(round(max(scene.shape) / 1200), 1)
    draw, font = ImageDraw.Draw(drawing), ImageFont.load_default(14 * unit)
    regions = [region.box for region in scene.marks.regions]
    enlarged = regions[:_MOST_ENLARGED] if max(scene.shape) > _PLAIN_UP_TO else []
    for boxes, kind in ((scene.strips(), ONE_SIDED), (regions, DIFFERING)):
        for left, top, width, height in boxes:
            corners = left - 7 * unit, top - 7 * unit, left + width + 7 * unit - 1, top + height + 7 * unit - 1
            draw.rectangle(corners, outline=COLOURS[kind][:3], width=2 * unit)
    for number, (left, top, _, height) in enumerate(enlarged, 1):
        place = max(left - 7 * unit, 0), top - 24 * unit if top >= 24 * unit else top + height + 8 * unit
        draw.text(place, str(number), COLOURS[DIFFERING][:3], font)

    paint = Image.fromarray(scene.kinds())
    paint.putpalette([level for colour in COLOURS for level in colour], "RGBA")
    paint = paint.convert("RGBA")
    drawing.paste(paint, mask=paint)
    return _beside(drawing, _enlargements(scene, enlarged), unit) if enlarged else drawing


def _enlargements(scene: Scene, boxes: list[Box]) -> Image.Image:
    step = _LINE + _TILE_HEIGHT + _GAP
    panel = Image.new("RGB", (2 * _TILE_WIDTH + 3 * _GAP, _LINE + step * len(boxes)), "white")
    draw, font = ImageDraw.Draw(panel), ImageFont.load_default(13)
    for column, (title, picture) in enumerate({"expected": scene.expected, "actual": scene.actual}.items()):
        assert picture is not None
        left = _GAP + column * (_TILE_WIDTH + _GAP)
        draw.text((left, 3), title, "black", font)
        for row, box in enumerate(boxes):
            tile, top = _tile(picture, box, scene.shape), row * step + 2 * _LINE
            panel.paste(tile, (left, top))
            draw.rectangle((left - 1, top - 1, left + _TILE_WIDTH, top + _TILE_HEIGHT), outline="grey")
            if column == 0:
                draw.text((left, top - _LINE + 3), f"{row + 1}: at {box_text(box)}", COLOURS[DIFFERING][:3], font)
    return panel


def _tile(picture: Array, box: Box, shape: tuple[int, int]) -> Image.Image:
    """The surroundings of `box`, fitted to a tile. Enlarging is by whole pixels, which adds no blur."""
    scale = min(_TILE_WIDTH / (box[2] + 10), _TILE_HEIGHT / (box[3] + 10), 6)
    scale = int(scale) or scale
    x, y, width, height = centred_on(box, (int(_TILE_WIDTH / scale), int(_TILE_HEIGHT / scale)), shape)
    part = Image.fromarray(picture[y : y + height, x : x + width])
    size = max(round(part.width * scale), 1), max(round(part.height * scale), 1)
    return part.resize(size, Image.Resampling.NEAREST if scale >= 1 else Image.Resampling.BOX)


def _beside(drawing: Image.Image, panel: Image.Image, unit: int) -> Image.Image:
    scale = max(min(unit, drawing.width // panel.width), 1)
    panel = panel.resize((panel.width * scale, panel.height * scale), Image.Resampling.NEAREST)
    whole = Image.new("RGB", (drawing.width + panel.width, max(drawing.height, panel.height)), "white")
    whole.paste(drawing)
    whole.paste(panel, (drawing.width, 0))
    return whole


def save_difference(path: str, scene: Scene, name: str) -> None:
    """A PNG is signed with its `name` in the folder of differences, so that a later run knows it for its own."""
    drawing = draw_difference(scene)
    if formats.for_drawing(path).name != "png":
        save_drawing(path, np.asarray(drawing))
        return
    text = PngImagePlugin.PngInfo()
    text.add_text(_SIGNATURE, os.fsencode(name))
    with open_output(path) as stream:
        drawing.save(stream, "PNG", pnginfo=text, compress_level=1)


def signed_name(path: str) -> str | None:
    """The name that `save_difference` gave to this file, if it wrote it."""
    with suppress(OSError, SyntaxError, ValueError), PngImagePlugin.PngImageFile(path) as picture:
        if _SIGNATURE in picture.info:
            return os.fsdecode(picture.info[_SIGNATURE].encode("latin-1"))
    return None
