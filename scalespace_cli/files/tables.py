"""Tables of numbers in text, as people and spreadsheets save them."""

import codecs
import re

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..words import parse_number

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMENT = re.compile(r"(#|//|^\s*%).*")
_LOOKALIKES = str.maketrans(
    {
        "\u2212": "-",
        "\u2013": "-",
        '"': None,
        "[": " ",
        "]": " ",
        "\ufeff": None,
        "\x1a": None,
        "\u200b": None,
    }
)
_NUMERIC = re.compile(r"[-+]?(\d[\d.,/]*|[.,]\d+)(e[-+]?\d+)?|[-+]?(nan|inf(inity)?)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")

Line = tuple[int, str]


def parse_table(data: bytes) -> Array:
    """Rows of numbers as float64. Anything ragged or ambiguous is refused with its line."""
    lines = _content(_decode(data))
    if not lines:
        raise InputError("it is neither an image nor a table of numbers; give rows such as 1 2 1")
    separator = _separator(lines)
    rows = [(number, _cells(line, separator)) for number, line in lines]
    while all(cells and not cells[0] for _, cells in rows):  # A sheet whose first columns are blank.
        rows = [(number, cells[1:]) for number, cells in rows]
    for number, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise InputError(
                f"line {number} has {len(cells)} values, but line {rows[0][0]} has {len(rows[0][1])}; "
                "give every row the same number, and write decimals with a point"
            )
    if separator not in (";", ","):
        _refuse_thousands(rows)
    return np.array([[_number(cell, number) for cell in cells] for number, cells in rows])


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:64]:
        encoding = "utf-16-be" if data[:64:2].count(0) > data[1:64:2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:  # In any legacy code page the digits are ASCII.
        return data.decode("cp1252", "replace")


def _content(text: str) -> list[Line]:
    """The numbered lines that hold data: no blanks, comments, or titles above the first row."""
    lines: list[Line] = []
    for number, raw in enumerate(text.translate(_LOOKALIKES).splitlines(), 1):
        line = _COMMENT.sub("", raw)
        words = [word for word in re.split(r"[\s,;|]+", line) if word]
        numeric = [bool(_NUMERIC.fullmatch(word)) for word in words]
        # A first row with a slip in it is not a title; a title that begins with a number is mostly words.
        if words and (
            lines
            or (any(numeric) and (2 * sum(numeric) > len(words) or (numeric[0] and 2 * sum(numeric) == len(words))))
        ):
            lines.append((number, line))
    return lines


def _separator(lines: list[Line]) -> str | None:
    """None stands for any white space."""
    texts = [line for _, line in lines]
    for mark in ";|":
        if any(mark in text.rstrip().rstrip(mark) for text in texts):
            return mark
    spaced = any(re.search(r"[^\s,]\s+[^\s,;]", text) for text in texts)
    if not spaced and any("," in text for text in texts):
        if len(texts) > 1 and all(re.fullmatch(r"\s*[-+]?\d+,\d+\s*", text) for text in texts):
            for number, text in lines:
                if re.search(r",0\d", text) or all(re.match(r"\s*-?0,", other) for other in texts):
                    raise InputError(
                        f"line {number}: {text.strip()!r} may be one number or two; write decimals with a point, or put ; between values"
                    )
        return ","
    return None


def _cells(line: str, separator: str | None) -> list[str]:
    return [cell.strip() for cell in re.sub(r"[\s,;|]+$", "", line).split(separator)]


def _refuse_thousands(rows: list[tuple[int, list[str]]]) -> None:
    commas = [(number, cell) for number, cells in rows for cell in cells if "," in cell]
    if commas and all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        number, cell = commas[0]
        raise InputError(
            f"line {number}: the comma in {cell!r} may mark decimals or thousands; write {cell.replace(',', '.')} or {cell.replace(',', '')}"
        )


def _number(cell: str, line: int) -> float:
    try:
        return parse_number(cell.replace(",", "."), "a value")
    except InputError:
        raise InputError(
            f"line {line}: {cell!r} is not a finite number; correct it, or begin a comment with #"
        ) from None
