"""GDAL's .aux.xml, its "persistent auxiliary metadata" (PAM). What it states overrules the image's own tags."""

from collections.abc import Callable
from contextlib import suppress
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ...image.metadata import Metadata
from ..metadata.embedded_pictures import holds_picture
from ..metadata.gdal_metadata import COLOUR_KEY, nodata_text, parse_colour_key, parse_nodata
from ..metadata.georeferencing import Affine

_SCALING = ("Offset", "Scale", "UnitType")
_OF_CLASSES = ("GDALRasterAttributeTable", "CategoryNames")
_OF_VALUES = ("PAMRasterBand", "NoDataValue", "ColorInterp", *_SCALING)
_OF_THE_OLD_FILE = ("IMAGE_STRUCTURE", "OVERVIEWS")  # Metadata domains, as is the next.
_OF_THE_OLD_GRID = ("RPC", "GEOLOCATION", "xml:ESRI")


def parse(xml: bytes) -> Element:
    """Raises ValueError if it is no PAM."""
    if b"<!DOCTYPE" in xml:
        raise ValueError("it has a document type")
    try:
        root = ElementTree.fromstring(xml)
    except (ElementTree.ParseError, LookupError) as error:
        raise ValueError("it is not XML") from error
    if root.tag != "PAMDataset":
        raise ValueError("it is not GDAL's")
    return root


def transform(root: Element) -> Affine | None:
    with suppress(ValueError):
        c, a, b, f, d, e = map(float, root.findtext("GeoTransform", "").split(","))
        return Affine(a, b, c, d, e, f)
    return None


def nodata_by_band(root: Element) -> dict[int, float]:
    """Bands count from 0 here."""
    stated = {band.get("band", ""): band.findtext("NoDataValue") for band in root.iter("PAMRasterBand")}
    values = {int(number) - 1: parse_nodata(text) for number, text in stated.items() if number.isdecimal()}
    return {number: value for number, value in values.items() if value is not None}


def colour_key(root: Element) -> tuple[float, ...]:
    return parse_colour_key(root.findtext(f"Metadata/MDI[@key='{COLOUR_KEY}']"))


def has_classes(root: Element) -> bool:
    return any(element.tag in _OF_CLASSES for element in root.iter())


def only_values(xml: bytes) -> bytes:
    """Only what says how the values are to be read."""
    root = parse(xml)
    _remove(root, lambda element: element.tag not in _OF_VALUES)
    return _serialised(root)


def updated(xml: bytes, metadata: Metadata, new_grid: Callable[[Affine], Affine] | None, stale: list[str]) -> bytes:
    """For the filtered image; empty if nothing is left. What no longer applies is named in `stale`.

    Statistics are always removed, because GDAL would trust them rather than compute them again.
    """
    root = parse(xml)
    _remove(root, lambda each: each.tag == "Histograms" or each.get("key", "").startswith("STATISTICS_"))
    _remove(root, lambda each: each.get("domain") in _OF_THE_OLD_FILE or holds_picture(each.text or ""))
    if metadata.rescaled and _remove(root, lambda each: each.tag in _SCALING or each.get("key") == COLOUR_KEY):
        stale.append("bands' scales, offsets and units")
    if metadata.rescaled and _remove(root, lambda each: each.tag in _OF_CLASSES):
        stale.append("table of classes")
    if new_grid and _remove(root, lambda each: each.tag == "GCPList" or each.get("domain") in _OF_THE_OLD_GRID):
        stale.append("control points")
    if new_grid and (old := transform(root)):
        a, b, c, d, e, f = new_grid(old)
        for element in root.findall("GeoTransform"):
            element.text = ", ".join(map(repr, (c, a, b, f, d, e)))
    if metadata.nodata is None:
        _remove(root, lambda each: each.tag == "NoDataValue")
    for element in root.iter("NoDataValue") if metadata.nodata is not None else ():
        element.text, element.attrib = nodata_text(metadata.nodata or 0), {}
    return _serialised(root)


def _remove(root: Element, unwanted: Callable[[Element], bool]) -> bool:
    """Returns whether there was anything to remove."""
    found = [(parent, child) for parent in root.iter() for child in parent if unwanted(child)]
    for parent, child in found:
        parent.remove(child)
    return bool(found)


def _serialised(root: Element) -> bytes:
    while _remove(root, lambda each: each.tag in ("Metadata", "PAMRasterBand") and not len(each)):
        pass
    return ElementTree.tostring(root, "utf-8") + b"\n" if len(root) else b""
