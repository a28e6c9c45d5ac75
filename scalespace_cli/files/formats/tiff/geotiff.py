"""GeoTIFF: the place on the map, GDAL's notes on the bands, and the no-data value."""

import os
import re
from dataclasses import replace
from typing import Any

import numpy as np
from tifffile import TiffFile, TiffPage

from ....image.calibration import Step, known_steps
from ....image.metadata import Metadata, Tag
from ....image.missing import is_nodata, with_nan
from ....image.model import Image
from .. import Encoding

_PIXEL_SCALE, _TIE_POINTS, _TRANSFORMATION, _KEYS, _RATIONAL_POLYNOMIALS = 33550, 33922, 34264, 34735, 50844
_GEOGRAPHIC = (_PIXEL_SCALE, 33920, _TIE_POINTS, _TRANSFORMATION, _KEYS, 34736, 34737, _RATIONAL_POLYNOMIALS)
_BAND_NOTES, _NODATA = 42112, 42113
_MODEL_KEY, _LINEAR_UNIT_KEY = 1024, 3076
_DEGREES, _LINEAR_UNITS = 2, {9001: "m", 9002: "ft"}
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


def side_files(file: TiffFile) -> list[str]:
    """The names, for a warning, of what GDAL would read together with the file."""
    path = file.filehandle.path
    stem = os.path.splitext(path)[0]
    candidates = [stem + ".tfw", stem + ".wld", path + ".aux.xml", path + ".ovr", path + ".msk"]
    return [
        f"side file {os.path.basename(name)}" for name in candidates if file.filehandle.dirname and os.path.isfile(name)
    ]


def described(image: Image, stored: Image, page: TiffPage) -> Image:
    """`image` with what the page says of a map. The no-data value is one of those `stored`, not of their colours."""
    if not is_map(page):
        return image
    tags, nodata = geographic_tags(page), _nodata(page)
    notes = page.tags.valueof(_BAND_NOTES)
    # A map's rows run as its tags say, whatever its orientation says.
    image = image.with_metadata(geographic_tags=tags, band_notes=str(notes or ""), nodata=nodata, orientation=1)
    if nodata is not None and not np.isnan(nodata):
        missing = is_nodata(stored.pixels, nodata)
        if (
            image.alpha and missing.shape == image.shape
        ):  # Opacity is never missing, and GDAL orders it as the file does.
            missing = is_nodata(image.pixels, nodata)
            missing[..., -1] = False
        image = image.holding(with_nan(image.pixels, missing))
    return replace(image, calibration={**_steps({code: value for code, _, _, value in tags}), **image.calibration})


def _nodata(page: TiffPage) -> float | None:
    try:
        return float(str(page.tags.valueof(_NODATA)).replace(",", "."))
    except ValueError:
        return None


def _steps(values: dict[int, Any]) -> dict[str, Step]:
    entries = values.get(_KEYS, ())
    keys = dict(zip(entries[4::4], entries[7::4], strict=False))
    unit = "degree" if keys.get(_MODEL_KEY) == _DEGREES else _LINEAR_UNITS.get(keys.get(_LINEAR_UNIT_KEY, 0), "")
    if _TRANSFORMATION in values:
        across, down = np.hypot(values[_TRANSFORMATION][:2], values[_TRANSFORMATION][4:6])
    else:
        across, down = values.get(_PIXEL_SCALE, (0, 0))[:2]
    return known_steps({"X": Step.of(across, unit), "Y": Step.of(down, unit)})


def extra_tags(metadata: Metadata, encoding: Encoding) -> list[tuple[int, int, int, Any, bool]]:
    """For tifffile's writer."""
    scale = next((value for code, _, _, value in metadata.geographic_tags if code == _PIXEL_SCALE), None)
    tags = [
        (code, kind, count, _moved(code, value, metadata.corner, scale) if metadata.corner else value, True)
        for code, kind, count, value in metadata.geographic_tags
    ]
    if notes := _true_notes(metadata, encoding):
        tags.append((_BAND_NOTES, _ASCII, 0, notes.encode(), True))
    if metadata.nodata is not None:
        tags.append((_NODATA, _ASCII, 0, repr(float(metadata.nodata)).removesuffix(".0"), True))
    return tags


def _moved(code: int, value: Any, corner: tuple[int, int], scale: Any) -> Any:
    """A tag for the image that starts at `corner` of the one that it described."""
    row, column = corner
    if code == _TIE_POINTS:  # Each is a pixel's I, J, K, and then the map's X, Y, Z.
        shift = (0, 0, 0, column * scale[0], -row * scale[1], 0) if scale else (-column, -row, 0, 0, 0, 0)
        return tuple((np.reshape(value, (-1, 6)) + shift).flat)
    if code == _TRANSFORMATION:
        matrix = np.reshape(value, (4, 4)).copy()
        matrix[:, 3] = matrix @ (column, row, 0, 1)
        return tuple(matrix.flat)
    if code == _RATIONAL_POLYNOMIALS:
        return (*value[:2], value[2] - row, value[3] - column, *value[4:])
    return value


def _true_notes(metadata: Metadata, encoding: Encoding) -> str:
    """Without the statistics, which GDAL would trust rather than take again, and without a scale that is void."""

    def without(attribute: str, notes: str) -> str:
        return re.sub(rf"\s*<Item [^<>]*{attribute}[^<>]*>[^<]*</Item>", "", notes)

    notes = without('name="STATISTICS_', metadata.band_notes)
    unscaled = without('role="(scale|offset|unittype)"', notes) if metadata.rescaled else notes
    if unscaled != notes:
        encoding.untrue.append("bands' scales, offsets and units")
    return unscaled
