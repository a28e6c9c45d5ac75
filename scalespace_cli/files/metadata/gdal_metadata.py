"""The XML of the GDAL_METADATA tag: a list of items, such as each band's description, scale and offset."""

import math
import re
from collections.abc import Callable, Mapping
from html import escape, unescape

from ...image.metadata import Metadata
from ...support.phrasing import printable

COLOUR_KEY = "NODATA_VALUES"
"""The item that gives a value for each band. A pixel is missing if it has them all."""
_ITEM = re.compile(r"(?<!\s)\s*<Item ([^<>]*)>([^<]*)</Item>")
_CF_NAMES = {"scale": "scale_factor", "offset": "add_offset", "unittype": "units"}
_SCALING = tuple(_CF_NAMES)

Keep = Callable[[str, str, str], bool]
"""Takes an item's name, role and value."""


def filtered(xml: str, keep: Keep) -> str:
    def kept(item: re.Match[str]) -> str:
        attributes = dict(re.findall(r'(?<!\w)(\w+)="([^"]*)"', item[1]))
        return item[0] if keep(attributes.get("name", ""), attributes.get("role", ""), item[2]) else ""

    return _ITEM.sub(kept, xml)


def only(xml: str, keep: Keep) -> str:
    """Unlike `filtered`, this also leaves out whatever is no item."""
    items = "".join(item[0] for item in _ITEM.finditer(filtered(xml, keep)))
    return items and f"<GDALMetadata>{items}</GDALMetadata>"


def describes_values(name: str, role: str, _: str = "") -> bool:
    return role in _SCALING or name == COLOUR_KEY


def still_valid(metadata: Metadata, invalidated: list[str]) -> str:
    """The XML for the filtered image. Scaling that no longer applies is removed, and named in `invalidated`.

    Statistics are always removed, because GDAL would trust them rather than compute them again.
    """
    xml = filtered(metadata.band_notes, lambda name, *_: not name.startswith("STATISTICS_"))
    unscaled = filtered(xml, lambda *item: not describes_values(*item)) if metadata.rescaled else xml
    if unscaled != xml:
        invalidated.append("bands' scales, offsets and units")
    return unscaled


def scaling_as_attributes(xml: str, bands: int) -> dict[str, float | str]:
    """The scale, offset and unit under the names of the CF conventions, each if every band has the same."""
    found: dict[str, float | str] = {}
    for role, key in _CF_NAMES.items():
        values = re.findall(rf'<Item [^<>]*role="{role}"[^<>]*>([^<]+)<', xml)
        if len(values) == bands and len(set(values)) == 1:
            value = unescape(unescape(values[0])) if key == "units" else parse_nodata(values[0])
            found |= {key: value if isinstance(value, str) else float(value)} if value is not None else {}
    return found


def with_scaling(xml: str, attributes: Mapping[str, object], bands: int) -> str:
    """The inverse, for XML that has no scaling yet. GDAL escapes each value twice."""
    stated = {
        role: attributes[key] for role, key in _CF_NAMES.items() if isinstance(attributes.get(key), str | int | float)
    }
    if not stated or filtered(xml, lambda _, role, __: role not in _SCALING) != xml:
        return xml
    items = "".join(
        f'<Item name="{role.upper()}" sample="{band}" role="{role}">{escape(escape(printable(str(value))))}</Item>'
        for band in range(bands)
        for role, value in stated.items()
    )
    return (xml or "<GDALMetadata></GDALMetadata>").replace("</GDALMetadata>", f"{items}</GDALMetadata>")


def colour_key(xml: str) -> tuple[float, ...]:
    found = re.search(rf'<Item name="{COLOUR_KEY}">([^<]*)', xml)
    return parse_colour_key(found[1] if found else None)


def parse_colour_key(text: str | None) -> tuple[float, ...]:
    values = [parse_nodata(word) for word in (text or "").split()]
    return () if None in values else tuple(value or 0 for value in values)


def parse_nodata(text: str | None) -> float | None:
    """Whole numbers stay exact, since those of 64 bits do not fit in a float."""
    try:
        return int(text or "") if re.fullmatch(r"\s*-?\d{1,20}\s*", text or "") else float(str(text).replace(",", "."))
    except ValueError:
        return None


def nodata_text(nodata: float) -> str:
    """GDAL reads the no-data value of a 64-bit integer band only up to the first character that is no digit."""
    return str(int(nodata)) if math.isfinite(nodata) and nodata == int(nodata) and abs(nodata) < 1e20 else str(nodata)
