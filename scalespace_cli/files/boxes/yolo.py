"""YOLO's text files: one for each picture, with a class, a centre and a size on each line, as shares of the picture."""

from ...support.errors import InputError, naming
from ...support.parsing import parse_within
from .listed_box import ListedBox


def parse_yolo(text: str, path: str, picture: str) -> list[ListedBox]:
    boxes = []
    for line, cells in enumerate(map(str.split, text.replace("\ufeff", "").splitlines()), 1):
        if not cells or cells[0].startswith("#"):
            continue
        with naming(place := f"{path}, line {line}"):
            if len(cells) not in (5, 6):
                raise InputError(
                    f"it has {len(cells)} values; give a class, the centre's x and y, the width, the height, "
                    "and perhaps a confidence"
                )
            # A box that the frame cuts may reach a little beyond it.
            x, y, width, height = (parse_within(cell, "a share of the picture", -0.5, 1.5) for cell in cells[1:5])
            boxes.append(ListedBox(picture, place, (x - width / 2, y - height / 2, width, height), True).checked())
    return boxes
