"""Delimited text (CSV, TSV): rows of numbers, read as people and spreadsheets save them, and written plainly."""

import codecs
import re
import unicodedata
from collections.abc import Sequence
from itertools import takewhile
from typing import BinaryIO

import numpy as np

from ...image.model import Image
from ...support.arrays import Array
from ...support.errors import InputError
from ...support.parsing import parse_number
from . import Encoding

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOKALIKES = str.maketrans("\u2212\u2013[]", "--  ", "\ufeff\u200b\x1a")
_SPREADSHEET_ERROR = r"#[¡¿]?[A-ZÀ-Я][A-ZÀ-Я0-9/_.]*[!?]|#N/[AD]\b|#NV\b|#{3,}\s*[,;|\t]\s*[-+.\d#]"
_COMMENT = re.compile(rf"(?<!#)((?!{_SPREADSHEET_ERROR})#|//|```|^\s*%).*")
_QUOTED_COMMA = "\ue000"  # Stands in for a comma that is known not to separate.
_NUMERIC = re.compile(r"[-+]?(\.?\d[\d./\ue000]*(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
_WORD = re.compile(r"[^\s,;|]+")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")

Line = tuple[int, str]
Row = tuple[int, list[str]]


def parse_rows(data: bytes) -> Array:
    """Rows of numbers as float64. Anything ragged or ambiguous is refused with its line."""
    lines = _content(decode_text(data))
    titles = list(takewhile(lambda line: _is_title(line[1]), lines))
    lines = lines[len(titles) :]
    if not lines:
        raise InputError("it is neither an image nor a table of numbers; give rows such as 1 2 1")
    separator = _separator(lines)
    rows = [(number, _cells(line, separator)) for number, line in lines]
    for number, title in titles:
        _refuse_spoilt_row(number, _cells(title, separator), len(rows[0][1]), separator)
    while not any(cells[0] for _, cells in rows):  # A sheet whose first columns are blank.
        rows = [(number, cells[1:]) for number, cells in rows]
    for number, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise InputError(
                f"line {number} has {len(cells)} values, but line {rows[0][0]} has {len(rows[0][1])}; "
                "give every row the same number, and write decimals with a point"
            )
    _refuse_thousands(rows, separator)
    return np.array([[_number(cell, number) for cell in cells] for number, cells in rows])


def decode_text(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:64]:
        encoding = "utf-16-be" if data[:64:2].count(0) > data[1:64:2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:  # In any legacy code page the digits are ASCII.
        return data.decode("cp1252", "replace")


def _content(text: str) -> list[Line]:
    """The numbered lines that are neither blank nor comments."""
    lines: list[Line] = []
    for number, raw in enumerate(unicodedata.normalize("NFKC", text).translate(_LOOKALIKES).splitlines(), 1):
        line = _COMMENT.sub("", re.sub(r'"([^"]*)"', lambda quoted: quoted[1].replace(",", _QUOTED_COMMA), raw))
        if _WORD.search(line):
            lines.append((number, line))
    return lines


def _is_title(line: str) -> bool:
    """A title has words, or nothing like a number. A first row with a slip in it is still a row."""
    words = _WORD.findall(line)
    others = [word for word in words if not _NUMERIC.fullmatch(word)]
    worded = any(re.search(r"[^\W\d]{3}", word) for word in others)
    return len(others) == len(words) or (worded and (words[0] in others or 2 * len(others) > len(words)))


def _refuse_spoilt_row(line: int, cells: list[str], columns: int, separator: str | None) -> None:
    """What has the table's own cells, with numbers among them, is no title. Between spaces it takes more numbers."""
    numbers = sum(bool(_NUMERIC.fullmatch(cell.replace(",", "."))) for cell in cells)
    in_shape = len(cells) == columns and numbers >= (1 if separator else columns / 2)
    if (
        in_shape
        or any(re.match(_SPREADSHEET_ERROR, cell) for cell in cells)
        or (not separator and numbers >= columns > 1)
    ):
        for cell in cells:
            _number(cell, line)


def _separator(lines: list[Line]) -> str | None:
    """None stands for any white space."""
    texts = [line for _, line in lines]
    for mark in ";|":
        if any(mark in text.rstrip().rstrip(mark) for text in texts):
            return mark
    if any(re.search(r"[^\s,]\s+[^\s,;]", text) for text in texts) or not any("," in text for text in texts):
        return None
    # One column of decimal commas looks like two columns of whole numbers, but for its zeros.
    if all(re.fullmatch(r"\s*[-+]?\d+,\d+\s*", text) for text in texts):
        fractions = len(texts) > 1 and all(re.match(r"\s*-?0,", text) for text in texts)
        for number, text in lines:
            if fractions or re.search(r",0\d", text):
                raise InputError(
                    f"line {number}: {text.strip()!r} may be one number or two; "
                    "write decimals with a point, or put ; between values"
                )
    return ","


def _cells(line: str, separator: str | None) -> list[str]:
    return [cell.strip().replace(_QUOTED_COMMA, ",") for cell in re.sub(r"[\s,;|]+$", "", line).split(separator)]


def _refuse_thousands(rows: list[Row], separator: str | None) -> None:
    """`1,000` is a decimal only if other values, or semicolons, show it; beside those, `1.000` is in doubt."""
    commas, points = ([(number, cell) for number, cells in rows for cell in cells if mark in cell] for mark in ",.")
    decimal_commas = any(separator == ";" or not _THOUSANDS.fullmatch(cell) for _, cell in commas)
    for number, cell in points if decimal_commas else commas:
        if _THOUSANDS.fullmatch(cell):
            raise InputError(
                f"line {number}: the mark in {cell!r} may be for decimals or thousands; "
                "write decimals with a point throughout, and thousands without a mark"
            )


def _number(cell: str, line: int) -> float:
    try:
        return parse_number(cell.replace(",", "."), "a value")
    except InputError:
        raise InputError(f"line {line}: {cell[:20]!r} is not a finite number; correct it, or put # before it") from None


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    (image,) = images
    if image.shape[-1] > 1:
        raise InputError(f"a text table holds one channel, and it has {image.shape[-1]}; write .npy or .tif")
    separator = "," if encoding.format.name == "csv" else "\t"
    for row in next(image.planes())[..., 0]:
        # NumPy prints the fewest digits that read back as the same number.
        stream.write((separator.join(map(str, row)) + "\n").encode())
