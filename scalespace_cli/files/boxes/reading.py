"""Reading a list of boxes, in whichever format it is."""

import os
import re
from collections.abc import Callable

from ...support.errors import InputError, naming
from ..formats.delimited_text import decode_text
from ..reading import open_input
from .coco import parse_coco
from .csv_boxes import parse_table
from .listed_box import ListedBox
from .yolo import parse_yolo

_NOTES = re.compile(r"classes|labels|train|val|valid|test|readme.*", re.IGNORECASE)
"""The other text files of a YOLO data set. A picture may have such a name too, and its file then has a box."""
_A_BOX = re.compile(r"^\S+([ \t]+[-\d.e]+){4}", re.MULTILINE)


def read_boxes(path: str) -> list[ListedBox]:
    if not os.path.isdir(path):
        text = _text_of(path)
        return parse_coco(text, path) if text.lstrip().startswith(("{", "[")) else parse_table(text, path)
    files = files_by_stem(path, lambda name: name.lower().endswith(".txt"))
    if not files:
        raise InputError(f"{path} holds no .txt file of YOLO boxes; name their folder, or a CSV or COCO file")
    boxes = []
    for stem, file in files:
        text = _text_of(file)
        if _A_BOX.search(text) or not _NOTES.fullmatch(os.path.basename(stem)):
            boxes += parse_yolo(text, file, stem)
    return boxes


def files_by_stem(folder: str, wanted: Callable[[str], object]) -> list[tuple[str, str]]:
    """For each file with a wanted name: its path within the folder, without the suffix; and its whole path."""

    def refuse(error: OSError) -> None:
        with naming(error.filename):
            raise error

    found = []
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (os.path.join(parent, name) for name in sorted(names) if wanted(name) and not name.startswith("."))
        found += [(os.path.splitext(os.path.relpath(path, folder))[0], path) for path in paths]
    return found


def _text_of(path: str) -> str:
    with naming(path), open_input(path) as stream:
        return decode_text(stream.read())
