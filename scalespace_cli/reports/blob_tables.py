"""Detected blobs as a terminal table, as CSV and as JSON.

A record is the result of `detect` for one file. Its `features` has a mapping for each blob, and its `axes` names their
coordinates.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from ..support.phrasing import plural, printable
from .text_table import Table, format_number, to_csv

Record = Mapping[str, Any]


def blob_table(name: str, record: Record, most_rows: int | None = None) -> Table:
    features = record["features"]
    columns = _columns([record])
    rows = [[_cell(column, feature.get(column, "")) for column in columns] for feature in features[:most_rows]]
    note = f"The physical columns are in {printable(record['unit'])}." if "unit" in record else ""
    if len(rows) < len(features):
        note = f"These are the first {len(rows)}; -o NAME.csv writes them all. {note}".strip()
    return Table(f"{printable(name)}: {plural(len(features), 'blob')}", columns, rows, text_columns=0, note=note)


def _cell(column: str, value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.2f}" if column in ("x", "y", "z") else format_number(value, 4)


def blob_csv(records: Sequence[Record]) -> str:
    """One row for each blob. The last columns repeat its coordinates under the names that napari reads as points."""
    columns = _columns(records)
    axes = _axes(records)
    about_the_file = [key for key in ("unit", "input") if any(key in record for record in records)]
    rows = (
        [
            *(feature.get(column, "") for column in columns),
            *(record.get(key, "") for key in about_the_file),
            *(feature.get(axis, 0) for axis in axes),
        ]
        for record in records
        for feature in record.get("features", ())
    )
    return to_csv([*columns, *about_the_file, *(f"axis-{number}" for number in range(len(axes)))], rows)


def blob_json(records: Sequence[Record]) -> str:
    return json.dumps({"results": records}, indent=2) + "\n"


def _axes(records: Sequence[Record]) -> str:
    """The axes of the input that has the most, preceded by any that only other inputs have."""
    each = [record.get("axes", "yx") for record in records]
    most: str = max(each, key=len)
    return "".join(axis for axis in dict.fromkeys("".join(each)) if axis not in most) + most


def _columns(records: Sequence[Record]) -> list[str]:
    """The columns that are always present, and then every other key that any blob has."""
    keys = dict.fromkeys(key for record in records for feature in record.get("features", ()) for key in feature)
    depth = ["z"] if any("z" in record.get("axes", "") for record in records) else []
    return list(dict.fromkeys(["x", "y", *depth, "sigma", "strength"]) | keys)
