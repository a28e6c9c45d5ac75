"""What the group around an array says about it: attributes, a grid mapping, coordinates, and GDAL's side file."""

import html
import os
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....support.errors import InputError
from ....support.out_of_memory import shortage
from .pixels import is_array, node, open_array

_MOST_COORDINATES = 10_000_000
_MOST_SIDE_FILE_CHARACTERS = 1 << 24
# Coordinates in kilometres or radians are not in the unit of their CRS, and converting them needs its definition.
_CRS_UNITS = re.compile(r"(?i)|m|met(er|re)s?|deg.*|(us.survey.)?(ft|foot|feet)|0\.3048[0-9]* met(er|re)")
_NAMES_OF_AXIS = {"X": ("X", "longitude", "projection_x_coordinate"), "Y": ("Y", "latitude", "projection_y_coordinate")}


@dataclass(frozen=True)
class Coordinates:
    """The coordinates of evenly spaced pixel centres along one axis."""

    first: float
    step: float
    tolerance: float
    """How far a centre may be from where it is stated to be, given the precision of the stored numbers."""


class ParentGroup:
    """If the array is in no group, this is an empty one."""

    def __init__(self, array_path: str) -> None:
        self._path = os.path.dirname(os.path.abspath(array_path))
        described = _node(self._path)
        self._exists = described.get("node_type") == "group" or os.path.isfile(os.path.join(self._path, ".zgroup"))
        self.attributes = _attributes(described) if self._exists else {}

    def contains(self, path: str) -> bool:
        """Whether `path` is directly inside it."""
        return self._exists and os.path.realpath(os.path.dirname(os.path.abspath(path))) == os.path.realpath(self._path)

    def has_array(self, name: object) -> bool:
        if not (self._exists and isinstance(name, str) and re.fullmatch(r"(?!\.\.?$)[^/\\:\0]+", name)):
            return False
        try:
            return is_array(os.path.join(self._path, name))
        except (InputError, OSError):
            return False

    def attributes_of(self, name: object) -> dict[str, Any]:
        return _attributes(_node(os.path.join(self._path, str(name)))) if self.has_array(name) else {}

    def side_file_wkt(self, name: str) -> str | None:
        """GDAL puts the CRS of an array with several bands in `pam.aux.xml`, once for the slice of each band."""
        path = os.path.join(self._path, "pam.aux.xml")
        if not (self._exists and os.path.isfile(path)):
            return None
        try:
            with open(path, encoding="utf-8", errors="replace") as stream:
                xml = stream.read(_MOST_SIDE_FILE_CHARACTERS)
        except OSError:
            return None
        array = rf'<Array name="(?:Sliced view of )?/(?:[^"<>]*/)?{re.escape(html.escape(name))}(?: \([^"<>]*\))?">'
        found = re.search(rf"{array}\s*<SRS[^<>]*>([^<]+)</SRS>", xml)
        return html.unescape(found[1]) if found else None

    def coordinates(self, name: str, axis: str, length: int) -> Coordinates | None:
        """None unless the array `name` holds `length` evenly spaced coordinates along the map's `axis`, X or Y."""
        attributes = self.attributes_of(name)
        other_axis = _NAMES_OF_AXIS["Y" if axis == "X" else "X"]
        if (
            attributes.get("axis") in other_axis
            or attributes.get("standard_name") in other_axis
            or not _CRS_UNITS.fullmatch(str(attributes.get("units", "")))
            or (attributes.get("scale_factor", 1), attributes.get("add_offset", 0)) != (1, 0)
        ):
            return None
        stored = self._values(name, length)
        if stored is None or length < 2 or not (np.abs(stored.astype(float)) < 1e100).all():
            return None
        values = stored.astype(float)
        step = float(values[-1] - values[0]) / (length - 1)
        rounding = 2 * float(np.spacing(np.abs(stored).max())) if stored.dtype.kind == "f" else 0
        tolerance = min(max(abs(step) / 100, rounding), abs(step) / 4)
        even = step != 0 and np.abs(values - (values[0] + step * np.arange(length))).max() <= tolerance
        return Coordinates(float(values[0]), step, tolerance) if even else None

    def length_of(self, name: str) -> int | None:
        """None unless it is a readable array of one dimension."""
        try:
            shape = open_array(os.path.join(self._path, name)).shape if self.has_array(name) else ()
        except InputError:
            return None
        return shape[0] if len(shape) == 1 else None

    def _values(self, name: str, length: int) -> np.ndarray | None:
        if self.length_of(name) != length:
            return None
        array = open_array(os.path.join(self._path, name))
        if max(length, *array.chunks) > _MOST_COORDINATES:
            return None
        try:
            return np.asarray(array[:])
        except Exception as error:  # Codecs raise every kind of error on damaged data.
            if shortage(error):
                raise
            return None


def _node(path: str) -> dict[str, Any]:
    """Damage outside the array is no reason to refuse its pixels."""
    try:
        return node(path)
    except (InputError, OSError):
        return {}


def _attributes(described: dict[str, Any]) -> dict[str, Any]:
    attributes = described.get("attributes")
    return attributes if isinstance(attributes, dict) else {}
