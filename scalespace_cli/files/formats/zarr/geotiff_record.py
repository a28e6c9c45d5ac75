"""The attribute that records a GeoTIFF's tags exactly.

The Zarr conventions cannot express ground control points or RPCs, and a CRS without an EPSG code would have to be
translated to WKT. This record lets all of them return to a GeoTIFF unchanged.
"""

import math
from dataclasses import dataclass
from typing import Any, get_args

from ....image.model import ColourModel, Samples
from ...metadata import georeferencing as geo

KEY = "scalespace:geotiff"

_NOT_FINITE = ("nan", "inf", "-inf")  # JSON has no such numbers, so they are written as strings.
_LENGTHS = {geo.PIXEL_SCALE: (2, 3), geo.TRANSFORMATION: (16,), geo.RPC_COEFFICIENTS: (92,)}
_MUST_BE_FINITE = (geo.PIXEL_SCALE, geo.TIE_POINTS, geo.TRANSFORMATION)
_COLOUR_SAMPLES = {"rgb": 3, "cmyk": 4, "lab": 3}


@dataclass(frozen=True)
class Record:
    shape: tuple[int, ...]
    """Rows, columns and bands. Programs that crop an array copy its attributes, and this shows that they did."""
    tags: geo.TagValues
    gdal_metadata: str
    samples: Samples
    nodata: float | None
    """Only if it is not finite. Any other is in `missing_value`, where xarray finds it too."""

    def to_json(self) -> dict[str, Any]:
        content = {
            "shape": list(self.shape),
            "tags": {geo.TAG_NAMES[code]: _tag_to_json(value) for code, value in self.tags.items()},
            "gdal_metadata": self.gdal_metadata,
            "colour_model": self.samples.model,
            "alpha": self.samples.alpha,
            "bands_after_alpha": self.samples.bands_after_alpha,
            "nodata": None if self.nodata is None else str(float(self.nodata)),
        }
        return {key: value for key, value in content.items() if value}

    @staticmethod
    def from_json(content: object) -> "Record":
        """Raises ValueError if any part is malformed."""
        if not isinstance(content, dict):
            raise ValueError("it is not an object")
        shape, tags = content.get("shape"), content.get("tags", {})
        xml, nodata = content.get("gdal_metadata", ""), content.get("nodata")
        if not isinstance(shape, list) or len(shape) != 3 or any(type(length) is not int for length in shape):
            raise ValueError("it has no shape")
        codes = {name: code for code, name in geo.TAG_NAMES.items()}
        if not isinstance(tags, dict) or not tags.keys() <= codes.keys():
            raise ValueError("its tags are not those of GeoTIFF")
        if not isinstance(xml, str) or xml.encode(errors="replace").decode() != xml:
            raise ValueError("its gdal_metadata is not text")
        if nodata not in (None, *_NOT_FINITE):
            raise ValueError("its nodata is neither NaN nor infinite")
        values = {codes[name]: _tag_from_json(codes[name], value) for name, value in tags.items()}
        check_tags(values)
        return Record(tuple(shape), values, xml, _samples(content, shape[2]), None if nodata is None else float(nodata))


def _tag_to_json(value: Any) -> object:
    if isinstance(value, bytes):
        return value.decode("latin-1")  # GeoKeys index this text by byte, and Latin-1 keeps every byte.
    return [number if math.isfinite(number) else str(number) for number in value]


def _tag_from_json(code: int, value: object) -> object:
    try:
        if code == geo.ASCII_PARAMS and isinstance(value, str):
            return value.encode("latin-1")
        if isinstance(value, list) and all(type(each) in (int, float) or each in _NOT_FINITE for each in value):
            return tuple(value if code == geo.KEY_DIRECTORY else map(float, value))
    except (UnicodeError, OverflowError):
        pass
    raise ValueError(f"its {geo.TAG_NAMES[code]} is malformed")


def check_tags(values: geo.TagValues) -> None:
    """Raises ValueError unless each tag has the type and the length that GeoTIFF requires."""
    for code, value in values.items():
        if not value or isinstance(value, bytes) != (code == geo.ASCII_PARAMS):
            valid = False
        elif code == geo.KEY_DIRECTORY:
            valid = _is_key_directory(value, len(values.get(geo.DOUBLE_PARAMS, ())))
        else:
            valid = len(value) % 6 == 0 if code == geo.TIE_POINTS else len(value) in _LENGTHS.get(code, [len(value)])
            valid = valid and (code not in _MUST_BE_FINITE or all(map(math.isfinite, value)))
        if not valid:
            raise ValueError(f"its {geo.TAG_NAMES[code]} is malformed")


def _is_key_directory(numbers: tuple[Any, ...], doubles: int) -> bool:
    if len(numbers) < 4 or not all(type(number) is int and 0 <= number < 2**16 for number in numbers):
        return False
    end = 4 + 4 * numbers[3]
    entries = (numbers[start : start + 4] for start in range(4, end, 4))
    return end <= len(numbers) and all(
        location != geo.DOUBLE_PARAMS or offset + count <= doubles for _, location, count, offset in entries
    )


def _samples(content: dict[str, Any], bands: int) -> Samples:
    model: Any = content.get("colour_model")
    alpha, after = content.get("alpha", False), content.get("bands_after_alpha", 0)
    if model in get_args(ColourModel) and type(alpha) is bool and type(after) is int:
        extra = bands - alpha - _COLOUR_SAMPLES.get(model, 1)
        if 0 <= after <= extra and (alpha or not after):
            return Samples(model, alpha, bands_after_alpha=after)
    raise ValueError("its colour model does not fit its bands")
