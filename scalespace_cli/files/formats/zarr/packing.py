"""What the CF conventions, as netCDF and xarray follow them, say of an array's stored numbers."""

import base64
import math
import re
import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ....image.nodata import can_occur, is_nodata, with_nan
from ....support.arrays import Array
from ....windows import scheduler
from ...metadata.gdal_metadata import parse_nodata
from ...metadata.zarr_attributes import NODATA_KEYS

_UNSIGNED = "_Unsigned"
_TIME_UNITS = re.compile(r"(day|hour|minute|(milli|micro|nano)?second)s?\b")
_RANGE_KEYS = ("valid_range", "valid_min", "valid_max")


class Packing(NamedTuple):
    dtype: np.dtype
    """The type that is meant. netCDF 3 has no unsigned integers, so an attribute may say that signed ones are."""
    nodata: tuple[float, ...]
    valid_range: tuple[float, float]

    @staticmethod
    def of(stored: np.dtype, attributes: Mapping[str, Any], fill_value: object) -> "tuple[Packing, dict[str, Any]]":
        """`fill_value` is None unless it marks missing samples. Also returns the attributes for the type meant."""
        kind = {"true": "u", "false": "i"}.get(str(attributes.get(_UNSIGNED)).lower())
        dtype = np.dtype(f"{kind}{stored.itemsize}") if kind and stored.kind in "iu" else stored

        def meant(value: Any) -> Any:
            if isinstance(value, list):
                return [meant(each) if not isinstance(each, list) else each for each in value]
            number = _number(value)
            is_recast = dtype != stored and number is not None and can_occur(number, stored)
            return np.array(number, stored).view(dtype).item() if is_recast else value

        attributes = {
            key: meant(value) if key in (*NODATA_KEYS, *_RANGE_KEYS) else value
            for key, value in attributes.items()
            if key != _UNSIGNED or dtype == stored
        }
        markers = [each for value in (*map(attributes.get, NODATA_KEYS), meant(fill_value)) for each in _numbers(value)]
        if dtype == np.int64 and _TIME_UNITS.match(str(attributes.get("units"))):
            markers.append(np.iinfo(np.int64).min)  # xarray's "not a time".
        limits = _numbers(attributes.get("valid_range"))
        low = [*_numbers(attributes.get("valid_min")), *limits[:1], -math.inf][0]
        high = [*_numbers(attributes.get("valid_max")), *limits[1:2], math.inf][0]
        return Packing(dtype, tuple(each for each in markers if can_occur(each, dtype)), (low, high)), attributes

    def unpack(self, stored: Array) -> Array:
        """The values, with NaN for those that are missing."""
        values = stored.view(self.dtype)
        if self.nodata:
            values = with_nan(values, np.logical_or.reduce([is_nodata(values, marker) for marker in self.nodata]))
        low, high = self.valid_range
        if (low, high) != (-math.inf, math.inf) and ((values < low) | (values > high)).any():
            scheduler.warn(
                f"some values lie outside its valid range, {low:g} to {high:g}, and were filtered as data, as xarray "
                "reads them; if they are flags, list them in the attribute missing_value"
            )
        return values


def _numbers(value: Any) -> list[float]:
    """An attribute may have one, or a list. NaN is always missing, and needs no marker."""
    numbers = map(_number, value if isinstance(value, list) else [value])
    return [number for number in numbers if number is not None and not math.isnan(number)]


def _number(value: Any) -> float | None:
    if isinstance(value, str) and value.endswith("="):  # As xarray writes a float in format 3.
        with suppress(ValueError, struct.error):
            return float(struct.unpack("<d", base64.b64decode(value))[0])
    return parse_nodata(str(value.item() if isinstance(value, np.generic) else value))
