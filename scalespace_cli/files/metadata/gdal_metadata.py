"""The XML of the GDAL_METADATA tag: a list of items, such as each band's description, scale and offset."""

import re

from ...image.metadata import Metadata

_SCALING = 'role="(?:scale|offset|unittype)"'


def _item(attribute: str) -> str:
    return rf"<Item [^<>]*{attribute}[^<>]*>[^<]*</Item>"


def _without(attribute: str, xml: str) -> str:
    return re.sub(rf"(?<!\s)\s*{_item(attribute)}", "", xml)


def still_valid(metadata: Metadata, invalidated: list[str]) -> str:
    """The XML for the filtered image. Scaling that no longer applies is removed, and named in `invalidated`.

    Statistics are always removed, because GDAL would trust them rather than compute them again.
    """
    xml = _without('name="STATISTICS_', metadata.band_notes)
    unscaled = _without(_SCALING, xml) if metadata.rescaled else xml
    if unscaled != xml:
        invalidated.append("bands' scales, offsets and units")
    return unscaled


def only_scaling(xml: str) -> str:
    items = "".join(re.findall(_item(_SCALING), xml))
    return items and f"<GDALMetadata>{items}</GDALMetadata>"


def without_names(xml: str, pattern: re.Pattern[str]) -> str:
    """The XML without the items in whose names `pattern` is found."""
    return re.sub(_item('name="([^"<>]*)"'), lambda item: "" if pattern.search(item[1]) else item[0], xml)
