"""Boxes in a table, read as people and spreadsheets save it. A row that is in any doubt is refused."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence

from ...support.errors import InputError, naming
from ...support.parsing import parse_number
from .listed_box import ListedBox

_NAMES = {
    "file": "file filename filepath path image imagename imagepath imagefile img imgpath picture photo",
    "left": "x xmin minx left xleft x0 topleftx bboxx boxx bboxleft",
    "top": "y ymin miny top ytop y0 toplefty bboxy boxy bboxtop",
    "right": "x2 xmax maxx right xright bottomrightx",
    "bottom": "y2 ymax maxy bottom ybottom bottomrighty",
    "width": "w width bboxw bboxwidth boxw boxwidth",
    "height": "h height bboxh bboxheight boxh boxheight",
    "centre_x": "cx xc xcenter xcentre centerx centrex",
    "centre_y": "cy yc ycenter ycentre centery centrey",
    "picture_width": "imagewidth imgwidth imgw imagew",
    "picture_height": "imageheight imgheight imgh imageh",
    "rotation": "rotation",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_ALSO_FILES = ("imageid", "source", "name")
"""For a table with no other name for its files, the likeliest first. Detectors also call a box's class its name."""
_OTHER_UNITS = re.compile(r"%|percent|original.width|\b(mm|cm|pt|points|inches)\b")  # The third is Label Studio's.
_LAYOUTS = (
    ("left", "top", "right", "bottom"),
    ("centre_x", "centre_y", "width", "height"),
    ("left", "top", "width", "height"),
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")

Row = tuple[int, list[str]]


def parse_table(text: str, path: str) -> list[ListedBox]:
    """The header is the first line that names a file column and a box's. Lines above it are titles."""
    for separator in ",;\t| ":
        rows = list(_rows(text, separator, path))
        for position, (line, header) in enumerate(rows):
            with naming(f"{path}, line {line}"):
                columns = _columns(header)
            if columns:
                body = [row for row in rows[position + 1 :] if row[1] != header]
                return _boxes(body, columns, len(header), separator, path)
    raise InputError(
        f"{path} has no header that names the boxes' columns; start it with file,x,y,w,h or file,x1,y1,x2,y2"
    )


def _rows(text: str, separator: str, path: str) -> Iterator[Row]:
    """Those that are neither blank nor comments, with the lines on which they start."""
    reader, line = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True), 1
    try:
        for row in reader:
            cells = [re.sub("[\ufeff\u200b\x1a]", "", cell).strip() for cell in row]
            if any(re.search(rf"\n.*\d\s*{re.escape(separator)}\s*\d", cell) for cell in cells):
                cells = ["a quotation mark that is not closed"]  # It would swallow the rows after it.
            if any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; save it as plain CSV") from None


def _columns(header: Sequence[str]) -> dict[str, int] | None:
    """The position of each role, starting with the file and the four of its layout."""
    names = [re.sub(r"[(\[].*|[\W_]+px$|[\W_]", "", cell.casefold()) for cell in header]
    roles = [_roles_beside(set(names)).get(name, "") for name in names]
    if "file" not in roles and (name := next((name for name in _ALSO_FILES if name in names), None)):
        roles[names.index(name)] = "file"
    layout = next((each for each in _LAYOUTS if {"file", *each} <= set(roles)), None)
    if layout is None:
        return None
    for cell, name, role in zip(header, names, roles, strict=True):
        if name == "x3":
            raise InputError("its boxes have more than two corners; give xmin,ymin,xmax,ymax around each")
        if (role in layout or name == "originalwidth") and _OTHER_UNITS.search(cell.casefold()):
            raise InputError(f"the column {cell!r} suggests that the boxes are not in pixels; give them in pixels")
    for role in ("file", *layout):
        if len(rivals := [cell for cell, each in zip(header, roles, strict=True) if each == role]) > 1:
            raise InputError(f"the columns {rivals[0]!r} and {rivals[1]!r} mean the same; rename or remove one")
    return {role: roles.index(role) for role in ("file", *layout, *roles)}


def _roles_beside(names: set[str]) -> dict[str, str]:
    """Some names mean another thing when a table has certain others."""
    roles = _ROLES | ({"x1": "right", "y1": "bottom"} if "x0" in names else {"x1": "left", "y1": "top"})
    if {"bx", "by"} <= names:  # ImageJ's X and Y are the centroid.
        roles |= {"bx": "left", "by": "top", "x": "", "y": ""}
    if {"w", "h", "width", "height"} <= names:
        roles |= {"width": "picture_width", "height": "picture_height"}
    return roles


def _boxes(rows: Sequence[Row], columns: Mapping[str, int], length: int, separator: str, path: str) -> list[ListedBox]:
    layout = list(columns)[1:5]
    numbers = [cells[columns[role]] for _, cells in rows for role in layout if columns[role] < len(cells)]
    evident = {mark for cell in numbers for mark in ",." if mark in cell and not _THOUSANDS.fullmatch(cell)}
    decimal_marks = evident or ({"."} if separator != ";" else set())
    boxes = []
    for line, cells in rows:
        place = f"{path}, line {line}"
        with naming(place):
            if any(cells[length:]) or len(cells) <= max(columns[role] for role in ("file", *layout)):
                raise InputError(
                    f"it has {len(cells)} values, but the header has {length}; "
                    "check its quotation marks, and write decimals with a point"
                )
            values = {role: cells[column] for role, column in columns.items() if column < len(cells) and cells[column]}
            if "file" not in values:
                raise InputError("it names no file; give one in every row")
            if any(role in values for role in layout):  # A name alone says that nothing was found there.
                boxes.append(_box(values, layout, decimal_marks, place))
    return boxes


def _box(values: Mapping[str, str], layout: Sequence[str], decimal_marks: set[str], place: str) -> ListedBox:
    def number(role: str) -> float:
        return _number(values.get(role, ""), decimal_marks)

    left, top, width, height = map(number, layout)
    size = None
    if "right" in layout:
        width, height = width - left, height - top
        # Beside corners, TensorFlow's and Roboflow's tables give the size of the picture, and others that of the box.
        if {"width", "height"} <= set(values) and max(abs(number("width") - width), abs(number("height") - height)) > 2:
            size = number("width"), number("height")
    elif "centre_x" in layout:
        left, top = left - width / 2, top - height / 2
    if {"picture_width", "picture_height"} <= set(values):
        size = number("picture_width"), number("picture_height")
    rotation = number("rotation") if "rotation" in values else 0
    return ListedBox(values["file"], place, (left, top, width, height), picture_size=size).checked(rotation)


def _number(cell: str, decimal_marks: set[str]) -> float:
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").removesuffix("px").strip()
    if _THOUSANDS.fullmatch(text) and text[-4] not in decimal_marks:
        raise InputError(f"the mark in {cell!r} may be for decimals or thousands; write thousands without a mark")
    if "/" in text or "_" in text:
        raise InputError(f"{cell!r} is not a plain number; give the box in pixels")
    return parse_number(text.replace(",", ".") if text.count(",") == 1 else text, "each of a box's four values")
