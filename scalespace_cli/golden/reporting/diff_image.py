"""The diff image: the changes outlined over a faded original, with the worst regions enlarged beside it."""

import os
from contextlib import suppress

import numpy as np
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin

from ...files import formats
from ...files.atomic import open_output
from ...reports.display import save_drawing
from ...support.arrays import Array
from ...support.regions import Box, box_text
from ..judging.alignment import Shift
from .display_pair import COLOURS, DIFFERING, ONE_SIDED, DisplayPair, centred_on

_NAME_KEY = "scalespace difference"
_ENLARGE_ABOVE = 512  # Pixels a side. Smaller images need no enlarged regions.
_TILE_WIDTH, _TILE_HEIGHT, _GAP, _LINE = 192, 120, 8, 20
_MOST_ENLARGED = 6


def draw_difference(display: DisplayPair) -> Image.Image:
    assert display.masks is not None and display.actual is not None and display.expected is not None
    grey = Image.new("L", display.shape[::-1], 255)
    # Inserted rows are only in the actual image, so after aligning that is the one to show.
    for picture in (display.actual, display.expected)[: 1 if display.masks.alignment else 2]:
        grey.paste(Image.fromarray(picture).convert("L"))
    drawing = grey.point([178 + 3 * level // 10 for level in range(256)]).convert("RGB")

    # Lines and text scale with the image, so that they stay visible when it is shrunk to fit a screen.
    unit = max(round(max(display.shape) / 1200), 1)
    draw, font = ImageDraw.Draw(drawing), ImageFont.load_default(14 * unit)
    regions = [region.box for region in display.masks.regions]
    enlarged = regions[:_MOST_ENLARGED] if max(display.shape) > _ENLARGE_ABOVE else []
    for boxes, kind in ((display.one_sided_areas(), ONE_SIDED), (regions, DIFFERING)):
        for left, top, width, height in boxes:
            gap = 7 * unit if width and height else unit  # Rows or columns that were removed leave a single line.
            corners = left - gap, top - gap, left + width + gap - 1, top + height + gap - 1
            draw.rectangle(corners, outline=COLOURS[kind][:3], width=2 * unit)
    for shift, (left, top, width, height) in _labelled_shifts(display):
        # Below a band of rows, or beside the foot of a band of columns.
        place = (
            (left + 4 * unit, top + height + 10 * unit)
            if shift.axis == "y"
            else (left + width + 12 * unit, top + height - 24 * unit)
        )
        draw.text(place, str(shift), COLOURS[ONE_SIDED][:3], font, stroke_width=2 * unit, stroke_fill="white")
    for number, (left, top, _, height) in enumerate(enlarged, 1):
        place = max(left - 7 * unit, 0), top - 24 * unit if top >= 24 * unit else top + height + 8 * unit
        draw.text(place, str(number), COLOURS[DIFFERING][:3], font)

    paint = Image.fromarray(display.classes())
    paint.putpalette([level for colour in COLOURS for level in colour], "RGBA")
    paint = paint.convert("RGBA")
    drawing.paste(paint, mask=paint)
    return _beside(drawing, _enlargements(display, enlarged), unit) if enlarged else drawing


def _labelled_shifts(display: DisplayPair) -> list[tuple[Shift, Box]]:
    alignment = display.masks and display.masks.alignment
    return list(zip(alignment.shifts, display.one_sided_areas(), strict=True)) if alignment else []


def _enlargements(display: DisplayPair, boxes: list[Box]) -> Image.Image:
    step = _LINE + _TILE_HEIGHT + _GAP
    panel = Image.new("RGB", (2 * _TILE_WIDTH + 3 * _GAP, _LINE + step * len(boxes)), "white")
    draw, font = ImageDraw.Draw(panel), ImageFont.load_default(13)
    for column, (title, picture) in enumerate({"expected": display.expected, "actual": display.actual}.items()):
        assert picture is not None
        left = _GAP + column * (_TILE_WIDTH + _GAP)
        draw.text((left, 3), title, "black", font)
        for row, box in enumerate(boxes):
            tile, top = _tile(picture, box, display.shape), row * step + 2 * _LINE
            panel.paste(tile, (left, top))
            draw.rectangle((left - 1, top - 1, left + _TILE_WIDTH, top + _TILE_HEIGHT), outline="grey")
            if column == 0:
                draw.text((left, top - _LINE + 3), f"{row + 1}: at {box_text(box)}", COLOURS[DIFFERING][:3], font)
    return panel


def _tile(picture: Array, box: Box, shape: tuple[int, int]) -> Image.Image:
    """The surroundings of `box`, scaled to fit a tile. Enlarging is by an integer factor, to keep pixels sharp."""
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


def save_difference(path: str, display: DisplayPair, name: str) -> None:
    """A PNG records its `name` within the diff folder in a text chunk, so that a later run can safely delete it."""
    drawing = draw_difference(display)
    if formats.for_drawing(path).name != "png":
        save_drawing(path, np.asarray(drawing))
        return
    text = PngImagePlugin.PngInfo()
    text.add_text(_NAME_KEY, os.fsencode(name))
    with open_output(path) as stream:
        drawing.save(stream, "PNG", pnginfo=text, compress_level=1)


def recorded_name(path: str) -> str | None:
    """The name that `save_difference` recorded in this file, or None if the file is not a diff image."""
    with suppress(OSError, SyntaxError, ValueError), PngImagePlugin.PngImageFile(path) as picture:
        if _NAME_KEY in picture.info:
            return os.fsdecode(picture.info[_NAME_KEY].encode("latin-1"))
    return None
