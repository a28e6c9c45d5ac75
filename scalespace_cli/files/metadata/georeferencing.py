"""Georeferencing as GeoTIFF tags, the form in which an image carries it whatever its file format.

The tags and their GeoKeys are defined by the OGC GeoTIFF standard.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...image.calibration import Step, known_steps
from ...image.metadata import Grid, Metadata, Tag

PIXEL_SCALE, INTERGRAPH_MATRIX, TIE_POINTS, TRANSFORMATION = 33550, 33920, 33922, 34264
KEY_DIRECTORY, DOUBLE_PARAMS, ASCII_PARAMS, RPC_COEFFICIENTS = 34735, 34736, 34737, 50844
TAG_NAMES = {
    PIXEL_SCALE: "ModelPixelScale",
    INTERGRAPH_MATRIX: "IntergraphMatrix",
    TIE_POINTS: "ModelTiepoint",
    TRANSFORMATION: "ModelTransformation",
    KEY_DIRECTORY: "GeoKeyDirectory",
    DOUBLE_PARAMS: "GeoDoubleParams",
    ASCII_PARAMS: "GeoAsciiParams",
    RPC_COEFFICIENTS: "RPCCoefficient",
}
ASCII, _SHORT, _DOUBLE = 2, 3, 12

# GeoKeys, and then their values.
_MODEL_TYPE, _RASTER_TYPE, _GEOGRAPHIC_CRS, _PROJECTED_CRS, _LINEAR_UNIT = 1024, 1025, 2048, 3072, 3076
_PROJECTION_PARAMETERS = {3074, 3075, *range(3077, 3097)}
_PROJECTED, _GEOGRAPHIC = 1, 2
_PIXEL_IS_AREA, _PIXEL_IS_POINT = 1, 2
_VERTICAL_CRS = 4096
_METRE = 9001
_LINEAR_UNITS = {_METRE: "m", 9002: "ft", 9003: "US ft"}

EPSG_CODES = range(1024, 32767)
"""The values of a GeoKey that are EPSG codes. The others are reserved, user-defined or private."""
_CRS_IN_METRES = {3857, *range(32601, 32661), *range(32701, 32761)}  # Web Mercator, and the UTM zones of WGS 84.

TagValues = Mapping[int, Any]
"""The value of each tag, by its code."""


class Affine(NamedTuple):
    """x = a column + b row + c, and y = d column + e row + f, counting from the outer corner of the first pixel."""

    a: float
    b: float
    c: float
    d: float
    e: float
    f: float

    def at(self, column: float, row: float) -> tuple[float, float]:
        return self.a * column + self.b * row + self.c, self.d * column + self.e * row + self.f

    def shifted(self, pixels: float) -> "Affine":
        """This transform with its origin moved by so many pixels along both axes."""
        x, y = self.at(pixels, pixels)
        return self._replace(c=x, f=y)

    def corners(self, shape: tuple[int, int]) -> list[tuple[float, float]]:
        return [self.at(column, row) for row in (0, shape[0]) for column in (0, shape[1])]

    @property
    def is_invertible(self) -> bool:
        return all(map(math.isfinite, self)) and 0 < abs(self.a * self.e - self.b * self.d) < math.inf


class Crs(NamedTuple):
    """A coordinate reference system that has an EPSG code."""

    code: int
    geographic: bool | None = None
    """Whether it is in longitude and latitude rather than projected. None if only the code is known."""


def tag_values(tags: tuple[Tag, ...]) -> dict[int, Any]:
    return {code: value for code, _, _, value in tags}


def as_tags(values: TagValues) -> tuple[Tag, ...]:
    """The values as tags, with the TIFF types that the standard gives them."""
    types = {KEY_DIRECTORY: _SHORT, ASCII_PARAMS: ASCII}
    return tuple((code, types.get(code, _DOUBLE), len(value), value) for code, value in sorted(values.items()))


def _geo_keys(values: TagValues) -> dict[int, int | None]:
    """After a header, the directory has four numbers a key. A value that is stored in another tag is None here."""
    directory = values.get(KEY_DIRECTORY, ())
    entries = zip(directory[4::4], directory[5::4], directory[7::4], strict=False)
    return {key: None if location else value for key, location, value in entries}


def _pixel_scale(values: TagValues) -> tuple[float, ...] | None:
    """Some writers put a scale of zero beside ground control points."""
    scale = values.get(PIXEL_SCALE, ())
    return scale if len(scale) >= 2 and scale[0] and scale[1] else None


def defines_crs(values: TagValues) -> bool:
    return bool(_geo_keys(values).keys() - {_RASTER_TYPE})


def has_vertical_crs(values: TagValues) -> bool:
    return _VERTICAL_CRS in _geo_keys(values)


def epsg_code(values: TagValues) -> int | None:
    """The EPSG code of the horizontal CRS. None if that is user-defined, or if other keys may overrule its code."""
    keys = _geo_keys(values)
    if keys.get(_MODEL_TYPE) == _GEOGRAPHIC:
        code = keys.get(_GEOGRAPHIC_CRS)
    else:
        code = keys.get(_PROJECTED_CRS)
        other_unit = code in _CRS_IN_METRES and keys.get(_LINEAR_UNIT, _METRE) != _METRE
        custom_datum = keys.get(_GEOGRAPHIC_CRS, EPSG_CODES[0]) not in EPSG_CODES
        if other_unit or custom_datum or _PROJECTION_PARAMETERS & keys.keys():
            return None
    return code if code in EPSG_CODES else None


def affine_transform(values: TagValues) -> Affine | None:
    """None for ground control points or RPCs alone, and for a negative Y scale, on which readers disagree."""
    scale = _pixel_scale(values)
    if scale and len(values.get(TIE_POINTS, ())) >= 6:
        if scale[1] < 0:
            return None
        column, row, _, x, y = values[TIE_POINTS][:5]
        transform = Affine(scale[0], 0.0, x - column * scale[0], 0.0, -scale[1], y + row * scale[1])
    elif len(values.get(TRANSFORMATION, ())) == 16:
        transform = Affine(*(values[TRANSFORMATION][index] for index in (0, 1, 3, 4, 5, 7)))
    else:
        return None
    if _geo_keys(values).get(_RASTER_TYPE) == _PIXEL_IS_POINT:
        transform = transform.shifted(-0.5)
    return transform if transform.is_invertible else None


def values_for(transform: Affine, crs: Crs | None, *, pixel_is_point: bool) -> dict[int, Any]:
    """The tags that state a transform and a CRS."""
    pixel_is_point = pixel_is_point and crs is not None  # GDAL takes GeoKeys without a CRS for a local one.
    a, b, c, d, e, f = transform.shifted(0.5) if pixel_is_point else transform
    values: dict[int, Any]
    if b == d == 0 and a > 0 > e:
        values = {PIXEL_SCALE: (a, -e, 0.0), TIE_POINTS: (0.0, 0.0, 0.0, c, f, 0.0)}
    else:
        values = {TRANSFORMATION: (a, b, 0.0, c, d, e, 0.0, f, *[0.0] * 7, 1.0)}
    if crs:
        keys = {
            _MODEL_TYPE: _GEOGRAPHIC if crs.geographic else _PROJECTED,
            _RASTER_TYPE: _PIXEL_IS_POINT if pixel_is_point else _PIXEL_IS_AREA,
            _GEOGRAPHIC_CRS if crs.geographic else _PROJECTED_CRS: crs.code,
        }
        entries = (number for key, value in keys.items() for number in (key, 0, 1, value))
        values[KEY_DIRECTORY] = (1, 1, 0, len(keys), *entries)
    return values


def with_transform(values: TagValues, transform: Affine) -> dict[int, Any]:
    """The tags with another transform, and the same CRS."""
    pixel_is_point = _geo_keys(values).get(_RASTER_TYPE) == _PIXEL_IS_POINT
    others = {code: value for code, value in values.items() if code not in (PIXEL_SCALE, TIE_POINTS, TRANSFORMATION)}
    return others | values_for(transform.shifted(0.5 * pixel_is_point), None, pixel_is_point=False)


def pixel_size(values: TagValues) -> dict[str, Step]:
    """The size of a pixel along X and Y, in the unit of the CRS."""
    keys = _geo_keys(values)
    if keys.get(_MODEL_TYPE) == _GEOGRAPHIC:
        unit = "degree"
    else:
        implied = _METRE if keys.get(_PROJECTED_CRS) in _CRS_IN_METRES else 0
        unit = _LINEAR_UNITS.get(keys.get(_LINEAR_UNIT) or implied, "")
    if TRANSFORMATION in values:
        width, height = np.hypot(values[TRANSFORMATION][:2], values[TRANSFORMATION][4:6])
    else:
        width, height = values.get(PIXEL_SCALE, (0, 0))[:2]
    return known_steps({"X": Step.of(width, unit), "Y": Step.of(height, unit)})


def is_regridded(metadata: Metadata) -> bool:
    """Whether the image has been cropped, subsampled or resized since it was read."""
    return bool(metadata.corner or metadata.pixel_ratio) or metadata.reduction > 1


def current_values(metadata: Metadata) -> dict[int, Any]:
    """The image's tags, adjusted to any new grid since it was read."""
    values = tag_values(metadata.geographic_tags)
    return _regridded(values, metadata.grid) if is_regridded(metadata) else values


def current_transform(metadata: Metadata, original: Affine) -> Affine:
    """A transform of the image as it was read, adjusted likewise."""
    (row, column), (down, across) = metadata.grid
    x, y = original.at(column, row)
    return Affine(original.a * across, original.b * down, x, original.d * across, original.e * down, y)


def _regridded(values: TagValues, grid: Grid) -> dict[int, Any]:
    """The tags for another grid. Intergraph's matrix is left out, since its layout is no part of the standard."""
    row, column = grid.centre if _geo_keys(values).get(_RASTER_TYPE) == _PIXEL_IS_POINT else grid.edge
    new = {code: value for code, value in values.items() if code != INTERGRAPH_MATRIX}
    (down, across), scale = grid.step, _pixel_scale(values)
    if TIE_POINTS in values:  # Each is a pixel's I, J, K, and then the map's X, Y, Z.
        points = np.reshape(values[TIE_POINTS], (-1, 6)).astype(float)
        if scale:
            points[:, 3:5] += column * scale[0], -row * scale[1]
        else:
            points[:, :2] -= column, row
        points[:, :2] /= across, down
        new[TIE_POINTS] = tuple(points.ravel().tolist())
    if scale:
        new[PIXEL_SCALE] = (scale[0] * across, scale[1] * down, *scale[2:])
    if TRANSFORMATION in values:
        change = np.array([[across, 0, 0, column], [0, down, 0, row], [0, 0, 1, 0], [0, 0, 0, 1]])
        new[TRANSFORMATION] = tuple((np.reshape(values[TRANSFORMATION], (4, 4)) @ change).ravel().tolist())
    if RPC_COEFFICIENTS in values:  # 2 and 3 are LINE_OFF and SAMP_OFF; 7 and 8 are LINE_SCALE and SAMP_SCALE.
        numbers = np.array(values[RPC_COEFFICIENTS], float)
        numbers[2:4] -= grid.centre
        numbers[[2, 3, 7, 8]] /= down, across, down, across
        new[RPC_COEFFICIENTS] = tuple(numbers.tolist())
    return new
