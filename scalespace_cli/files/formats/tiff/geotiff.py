"""GeoTIFF: the place on the map, GDAL's notes on the bands, and the no-data value."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from tifffile import TiffPage

from ....image.calibration import Step, known_steps
from ....image.metadata import Metadata, Tag
from ....image.model import Image
from .. import Encoding

_PIXEL_SCALE, _TIE_POINTS, _TRANSFORMATION, _KEYS, _RATIONAL_POLYNOMIALS = 33550, 33922, 34264, 34735, 50844
_GEOGRAPHIC = (_PIXEL_SCALE, 33920, _TIE_POINTS, _TRANSFORMATION, _KEYS, 34736, 34737, _RATIONAL_POLYNOMIALS)
_BAND_NOTES, _NODATA = 42112, 42113
_MODEL_KEY, _RASTER_KEY, _LINEAR_UNIT_KEY = 1024, 1025, 3076
_DEGREES, _POINTS, _LINEAR_UNITS = 2, 2, {9001: "m", 9002: "ft", 9003: "US ft"}
_ASCII = 2


def is_map(page: TiffPage) -> bool:
    return any(code in page.tags for code in (*_GEOGRAPHIC, _BAND_NOTES, _NODATA))


def geographic_tags(page: TiffPage) -> tuple[Tag, ...]:
    found = [page.tags[code] for code in _GEOGRAPHIC if code in page.tags]
    return tuple((tag.code, int(tag.dtype), tag.count, _exact_value(page, tag)) for tag in found)


def _exact_value(page: TiffPage, tag: Any) -> object:
    if tag.dtype != _ASCII:
        return tuple(np.ravel(tag.value).tolist())
    page.parent.filehandle.seek(tag.valueoffset)  # The keys count bytes in this text, so none may be trimmed.
    return page.parent.filehandle.read(tag.count)


def described(image: Image, page: TiffPage) -> Image:
    """`image` with what the page says of a map."""
    if not is_map(page):
        return image
    tags, notes = geographic_tags(page), str(page.tags.valueof(_BAND_NOTES) or "")
    # A map's rows run as its tags say, whatever its orientation says.
    image = image.with_metadata(geographic_tags=tags, band_notes=notes, nodata=_nodata(page), orientation=1)
    return replace(image, calibration={**_steps({code: value for code, _, _, value in tags}), **image.calibration})


def _nodata(page: TiffPage) -> float | None:
    try:
        return float(str(page.tags.valueof(_NODATA)).replace(",", "."))
    except ValueError:
        return None


def _keys(values: dict[int, Any]) -> dict[int, int]:
    entries = values.get(_KEYS, ())
    return dict(zip(entries[4::4], entries[7::4], strict=False))


def _steps(values: dict[int, Any]) -> dict[str, Step]:
    keys = _keys(values)
    unit = "degree" if keys.get(_MODEL_KEY) == _DEGREES else _LINEAR_UNITS.get(keys.get(_LINEAR_UNIT_KEY, 0), "")
    if _TRANSFORMATION in values:
        across, down = np.hypot(values[_TRANSFORMATION][:2], values[_TRANSFORMATION][4:6])
    else:
        across, down = values.get(_PIXEL_SCALE, (0, 0))[:2]
    return known_steps({"X": Step.of(across, unit), "Y": Step.of(down, unit)})


def extra_tags(metadata: Metadata, encoding: Encoding) -> list[tuple[int, int, int, Any, bool]]:
    """For tifffile's writer."""
    values = {code: value for code, _, _, value in metadata.geographic_tags}
    if metadata.corner or metadata.reduction > 1:
        values = _regridded(values, metadata.corner or (0, 0), metadata.reduction)
    tags = [(code, kind, count, values[code], True) for code, kind, count, _ in metadata.geographic_tags]
    if notes := _true_notes(metadata, encoding):
        tags.append((_BAND_NOTES, _ASCII, 0, notes.encode(), True))
    if metadata.nodata is not None:
        tags.append((_NODATA, _ASCII, 0, repr(float(metadata.nodata)).removesuffix(".0"), True))
    return tags


def _regridded(values: dict[int, Any], corner: tuple[int, int], step: int) -> dict[int, Any]:
    """The tags for an image that has every `step`-th pixel of the one that they describe, from `corner` on."""
    # Coordinates count from a pixel's corner unless they are points, and it is the first centre that stays put.
    inset = 0 if _keys(values).get(_RASTER_KEY) == _POINTS else (1 - step) / 2
    row, column, new = corner[0] + inset, corner[1] + inset, dict(values)
    if _TIE_POINTS in values:  # Each is a pixel's I, J, K, and then the map's X, Y, Z.
        points = np.reshape(values[_TIE_POINTS], (-1, 6)).astype(float)
        if scale := values.get(_PIXEL_SCALE):
            points[:, 3:5] += column * scale[0], -row * scale[1]
        else:
            points[:, :2] -= column, row
        points[:, :2] /= step
        new[_TIE_POINTS] = tuple(points.flat)
    if scale := values.get(_PIXEL_SCALE):
        new[_PIXEL_SCALE] = (scale[0] * step, scale[1] * step, *scale[2:])
    if _TRANSFORMATION in values:
        grid = np.array([[step, 0, 0, column], [0, step, 0, row], [0, 0, 1, 0], [0, 0, 0, 1]])
        new[_TRANSFORMATION] = tuple((np.reshape(values[_TRANSFORMATION], (4, 4)) @ grid).flat)
    if _RATIONAL_POLYNOMIALS in values:  # These give a row and a column as an offset and a scale.
        numbers = np.array(values[_RATIONAL_POLYNOMIALS], float)
        numbers[2:4] -= corner
        numbers[[2, 3, 7, 8]] /= step
        new[_RATIONAL_POLYNOMIALS] = tuple(numbers)
    return new


def _true_notes(metadata: Metadata, encoding: Encoding) -> str:
    """Without the statistics, which GDAL would trust rather than take again, and without a scale that is void."""

    def without(attribute: str, notes: str) -> str:
        return re.sub(rf"\s*<Item [^<>]*{attribute}[^<>]*>[^<]*</Item>", "", notes)

    notes = without('name="STATISTICS_', metadata.band_notes)
    unscaled = without('role="(scale|offset|unittype)"', notes) if metadata.rescaled else notes
    if unscaled != notes:
        encoding.untrue.append("bands' scales, offsets and units")
    return unscaled
