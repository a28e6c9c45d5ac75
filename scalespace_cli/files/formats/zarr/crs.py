"""Finding the EPSG code in the attributes that define a coordinate reference system, without PROJ's database."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ...metadata.georeferencing import EPSG_CODES, Affine, Crs
from ...metadata.zarr_attributes import CRS_KEYS

EPSG_URL = "http://www.opengis.net/def/crs/EPSG/0/"

_CODE = re.compile(
    r"(?i)(?:(?:\+init=)?EPSG:|urn:ogc:def:crs:EPSG::|https?://www\.opengis\.net/def/crs/EPSG/0/)([0-9]{1,9})"
)
_WKT_KEYWORD = re.compile(r"\s*([A-Z_]+)\s*\[")
# Exactly one bracket closes after it, so this identifies the whole CRS, and not its datum or its unit.
_WKT_IDENTIFIER = re.compile(r',\s*(?:ID|AUTHORITY)\["EPSG",\s*"?([0-9]{1,9})"?\]\s*\]\s*$')
# By WKT keyword or PROJJSON type. Compound, bound and geocentric systems are absent: one GeoKey cannot name them.
_IS_GEOGRAPHIC = {
    **dict.fromkeys(("PROJCS", "PROJCRS", "PROJECTEDCRS", "ProjectedCRS"), False),
    **dict.fromkeys(("GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "GeographicCRS"), True),
}


def is_wkt(definition: object) -> bool:
    return isinstance(definition, str) and bool(_WKT_KEYWORD.match(definition))


def stated_crs(*sources: Mapping[str, Any]) -> Crs | None:
    """None if no attribute gives an EPSG code. Raises ValueError if they give different ones."""
    found = [crs for source in sources for key in CRS_KEYS for crs in _identified(source.get(key))]
    codes = sorted({crs.code for crs in found})
    if len(codes) > 1:
        raise ValueError(f"its attributes name both EPSG:{codes[0]} and EPSG:{codes[1]}")
    if not codes or codes[0] not in EPSG_CODES:
        return None
    return next((crs for crs in found if crs.geographic is not None), found[0])


def _identified(definition: object) -> Iterator[Crs]:
    """From a code, a URL, WKT, PROJJSON, or GDAL's `_CRS`, which is an object of the last three."""
    if isinstance(definition, dict) and "type" not in definition:
        return (crs for key in ("url", "wkt", "projjson") if (crs := _parsed(definition.get(key))))
    return iter([crs] if (crs := _parsed(definition)) else [])


def _parsed(definition: object) -> Crs | None:
    if type(definition) is int:
        return Crs(definition)
    if isinstance(definition, dict):
        identifier, geographic = definition.get("id"), _IS_GEOGRAPHIC.get(str(definition.get("type")))
        if geographic is not None and isinstance(identifier, dict) and identifier.get("authority") == "EPSG":
            return Crs(identifier["code"], geographic) if type(identifier.get("code")) is int else None
    if not isinstance(definition, str):
        return None
    if definition == "OGC:CRS84":  # It differs only in the order of its axes, which a raster's transform ignores.
        return Crs(4326, geographic=True)
    if code := _CODE.fullmatch(definition.strip()):
        return Crs(int(code[1]))
    keyword, code = _WKT_KEYWORD.match(definition), _WKT_IDENTIFIER.search(definition)
    if keyword and code and keyword[1] in _IS_GEOGRAPHIC:
        return Crs(int(code[1]), _IS_GEOGRAPHIC[keyword[1]])
    return None


def classified(crs: Crs, transform: Affine, shape: tuple[int, int]) -> Crs:
    """GeoTIFF has one key for geographic codes and one for projected ones, but a bare code does not say which it is.

    It is taken for geographic if the grid could be in degrees, and either the code is in EPSG's original block for
    geographic systems or the pixels would be implausibly small in metres. GDAL finds the code under either key.
    """
    if crs.geographic is not None:
        return crs
    size = max(abs(transform.a), abs(transform.b), abs(transform.d), abs(transform.e))
    fits_globe = all(abs(x) <= 360 + size and abs(y) <= 90 + size for x, y in transform.corners(shape))
    return Crs(crs.code, crs.code == 4326 or (fits_globe and (4000 <= crs.code < 5000 or size < 0.02)))
