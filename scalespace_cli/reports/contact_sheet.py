"""A labelled contact sheet of a stack. Only thumbnails are kept, so its memory does not grow with the image."""

import math

import numpy as np
from PIL import Image as Pillow
from PIL import ImageDraw, ImageFont

from ..files.formats import pillow
from ..image.colour import on_white
from ..image.depth import Range, to_depth, value_range
from ..image.model import Image
from .display import for_display, save_drawing

_GAP, _LINE = 10, 24
_WIDEST, _NARROWEST = 320, 96


def range_to_show(piece: Image) -> Range | None:
    """None for 8-bit images, which are shown as they are. Deeper data seldom fills its type, so it is stretched."""
    return None if piece.file_dtype == np.uint8 else value_range([piece])


class ContactSheet:
    def __init__(self, count: int, title: str, shown: Range | None, rows: int | None = None) -> None:
        self._title = title + (f"; black is {shown[0]:.4g}, white is {shown[1]:.4g}" if shown else "")
        self._columns = count // rows if rows else math.ceil(math.sqrt(count)) if count > 4 else count
        self._side = min(max(1300 // self._columns, _NARROWEST), _WIDEST)
        self._tiles: list[Pillow.Image] = []
        self._labels: list[str] = []

    def add(self, level: Image, label: str, shown: Range | None) -> None:
        opaque = to_depth(on_white(for_display(level, shown)), np.dtype(np.uint8))
        image = pillow.to_pillow(opaque)
        scale = self._side / max(image.size)
        scale = int(scale) or scale  # Enlarge by an integer factor, which adds no blur.
        size = max(round(image.width * scale), 1), max(round(image.height * scale), 1)
        size = self._tiles[0].size if self._tiles else size  # Pyramid levels all get the size of the first.
        if size[0] >= image.width:
            self._tiles.append(image.resize(size, Pillow.Resampling.NEAREST))
        else:
            self._tiles.append(image.resize(size, Pillow.Resampling.LANCZOS, reducing_gap=3))
        self._labels.append(label)

    def save(self, path: str) -> None:
        font = ImageFont.load_default(15)
        width = max(self._tiles[0].width, *(math.ceil(font.getlength(label)) for label in self._labels)) + _GAP
        height = self._tiles[0].height + _LINE + _GAP
        rows = math.ceil(len(self._tiles) / self._columns)
        size = (
            max(self._columns * width, math.ceil(font.getlength(self._title)) + _GAP) + _GAP,
            rows * height + _LINE + _GAP,
        )
        sheet = Pillow.new("RGB", size, "white")
        draw = ImageDraw.Draw(sheet)
        draw.text((_GAP, _GAP // 2), self._title, "black", font)
        for position, (tile, label) in enumerate(zip(self._tiles, self._labels, strict=True)):
            row, column = divmod(position, self._columns)
            left, top = _GAP + column * width, _GAP + _LINE + row * height
            sheet.paste(tile, (left, top))
            draw.text(
                (left + (tile.width - min(font.getlength(label), tile.width)) / 2, top + tile.height + 3),
                label,
                "black",
                font,
            )
        save_drawing(path, np.asarray(sheet))
