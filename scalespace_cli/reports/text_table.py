"""Tables of text, and their plain and CSV forms."""

import csv
import io
import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Table(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """How many leading columns hold text and are left-aligned. The rest hold numbers."""
    note: str = ""

    def plain(self) -> str:
        lines = [self.columns, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = [
            "  ".join(
                cell.ljust(width) if place < self.text_columns else cell.rjust(width)
                for place, (cell, width) in enumerate(zip(line, widths, strict=True))
            )
            for line in lines
        ]
        return "\n".join([self.title, *(line.rstrip() for line in aligned), *textwrap.wrap(self.note, 79)])


def format_number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if math.isfinite(value) and 10**digits <= abs(value) < 1e10 else f"{value:.{digits}g}"


def to_csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def as_text(cell: object) -> object:
        # Quote text that a spreadsheet would evaluate as a formula.
        return (
            f"'{cell}"
            if isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n"))
            else cell
        )

    text = io.StringIO()
    csv.writer(text).writerows([columns, *([as_text(cell) for cell in row] for row in rows)])
    return text.getvalue()
