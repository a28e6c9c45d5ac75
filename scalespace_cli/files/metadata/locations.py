"""`--strip gps`: what is known to hold no location is kept, and whatever is not known is named."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ...image.metadata import Metadata
from . import gdal_metadata, photoshop, xmp
from .exif import GPS_DIRECTORY, MAKER_NOTE, Exif
from .text_values import png_text
from .zarr_attributes import BAND_COLOURS, without_georeferencing

_PLACE = re.compile(
    r"(?i)gps|latitude|longt?itude|altitude|location|city|state$|province|country|address|coverage|geo(?!m)"
    r"|(?<![a-z])(lat|lon|lng)(?![a-z])"
)
"""The name of a field that holds a location. It goes without a word, since that is what was asked for."""
_COORDINATES = re.compile(
    r"(?i)gps|latitude|longitude|geo:|\b(lat|lon|lng)\W{1,4}\d"
    r"|(?<![\d.])\d{1,3}[.,]\d{3,}\W{0,3}[NS]?\W{1,4}[EW]?\d{1,3}[.,]\d{3,}"
    r"|\d\s*(°|deg)\s*\d{1,2}[\d.]*\s*['\u2032\u2019]|\d[.,]\d{3,}\W{0,3}[NS]\b"
)
"""Text that gives coordinates, such as 48.8583, 2.2945 or 48°51'N."""

# Of EXIF's main directory and its photo directory: the camera, the lens, the exposure, the times and the author.
_EXIF_TAGS = {
    *(*range(256, 260), 262, 266, *range(269, 275), *range(277, 280), *range(282, 285), 296, 301, 305, 306),
    *(*range(315, 320), *range(529, 533), 18246, 18249, 33432, 33434, 33437, 34850, 34852, *range(34855, 34857)),
    *(*range(34864, 34870), 36864, 36867, 36868, *range(36880, 36883), 37121, 37122, *range(37377, 37387), 37396),
    *(37510, *range(37520, 37523), *range(40091, 40096), *range(40960, 40964), 41483, *range(41486, 41489)),
    *(*range(41492, 41496), *range(41728, 41731), *range(41985, 41995), 41996, 42016, *range(42032, 42045)),
    *(*range(42080, 42083), 42240),
}
_EXIF_TEXT = (269, 270, 37510, *range(40091, 40096), 42038)
_IPTC_DATASETS = {
    *((1, number) for number in (0, 20, 22, 90)),
    *((2, number) for number in (0, 5, 7, 10, 12, 15, 20, 25, 40, 55, 60, 62, 63, 65, 70, 80, 85, 105, 110, 115)),
    *((2, number) for number in (116, 120, 122)),
}
_IPTC_PLACES = {(2, number) for number in (26, 27, 90, 92, 95, 100, 101)}
_PHOTOSHOP_RESOURCES = {0x03ED, 0x040A, 0x040B, *photoshop.PATHS, 0x0BB7}  # Resolution, copyright, clipping paths.
_XMP_NAMESPACES = re.compile(
    r"https?://(purl\.org/dc/elements/1\.1/|creativecommons\.org/ns#|cipa\.jp/exif/1\.0/"
    r"|ns\.adobe\.com/(xap/1\.0/(rights/|mm/|sType/.*)?|xmp/sType/.*|tiff/1\.0/|exif/1\.0/(aux/)?|photoshop/1\.0/"
    r"|camera-raw-settings/1\.0/|lightroom/1\.0/|pdf/1\.3/)"
    r"|iptc\.org/std/Iptc4xmp(Core/1\.0/xmlns|Ext/2008-02-29)/|www\.metadataworkinggroup\.com/schemas/regions/"
    r"|ns\.microsoft\.com/photo/1\.[02]/?(t/Region.*)?|ns\.google\.com/photos/1\.0/panorama/)"
)
_XMP_UNKNOWN = ("MakerNote", "CreatorContactInfo", "RawFileName", "TextLayers", "Event")
_PNG_KEYWORDS = re.compile(
    "Title|Author|Description|Copyright|Creation Time|Software|Disclaimer|Warning|Source|Comment|date:.*"
)
_GDAL_ITEMS = re.compile(r"AREA_OR_POINT|TIFFTAG_.*|EXIF_(Make|Model|DateTime.*|Exposure.*|FNumber|FocalLength.*)")
_IMAGEJ_KEYS = re.compile("ImageJ|.?unit|spacing|finterval|fps|loop|mode|min|max|zeroclip|Ranges|LUTs|ROI|Overlays")
_ATTRIBUTES = re.compile(rf"(long|standard)_name|valid_(min|max|range)|omero|scalespace|AREA_OR_POINT|{BAND_COLOURS}")
_OME_ANNOTATIONS = re.compile(r"<(\w+:)?(?!ROI|Image)\w*Annotation\b(?![^>]*dimension/modulo)(?!Ref|s)")


def with_harmless_metadata(essentials: Metadata, old: Metadata) -> Metadata:
    """Add to the `essentials` what else of `old` is known to hold no location."""
    sieve = _Sieve(old)
    metadata = essentials._replace(
        resolution=old.resolution,
        exif=old.exif and sieve.exif(old.exif),
        xmp=old.xmp and sieve.xmp(old.xmp),
        iptc=old.iptc and sieve.iptc(old.iptc),
        photoshop=old.photoshop and photoshop.filtered(old.photoshop, sieve.keeps_resource),
        comments=tuple(comment for comment in old.comments if sieve.keeps_text(comment)),
        png_chunks=tuple(chunk for chunk in old.png_chunks if sieve.keeps_chunk(*chunk)),
        name=old.name * sieve.keeps_text(old.name),
        channel_names=old.channel_names,
        labels=tuple(label * sieve.keeps_text(label) for label in old.labels),
        band_notes=gdal_metadata.only(old.band_notes, sieve.keeps_item),
        imagej=old.imagej and sieve.mapping(old.imagej, essentials.imagej or {}, _IMAGEJ_KEYS, "ImageJ's"),
        attributes=sieve.mapping(
            without_georeferencing(old.attributes), essentials.attributes, _ATTRIBUTES, "attribute"
        ),
        ome=old.ome if old.ome and sieve.keeps_ome(old.ome.xml) else essentials.ome,
        tiff=old.tiff._replace(shaped=old.tiff.shaped and sieve.mapping(old.tiff.shaped, {}, _ATTRIBUTES, "note")),
        unread=old.unread,
    )
    return metadata._replace(possible_locations=tuple(sieve.left_out))


class _Sieve:
    """Decides on each field, and notes the names of those that it leaves out for being unknown."""

    def __init__(self, metadata: Metadata) -> None:
        self.left_out: list[str] = []
        self._places = _place_names(metadata)

    def keeps_text(self, value: str | bytes) -> bool:
        """What people wrote is kept, unless it gives coordinates or names a place that the metadata states."""
        text = value if isinstance(value, str) else value.replace(b"\0", b"").decode(errors="replace")
        is_harmless = not _COORDINATES.search(text) and not any(place.search(text) for place in self._places)
        return self._keeps(is_harmless, "captions or keywords")

    def exif(self, block: bytes) -> bytes | None:
        def keep(tag: int, value: bytes) -> bool:
            name = "maker's notes" if tag == MAKER_NOTE else "unusual EXIF tags"
            known = tag != GPS_DIRECTORY and self._keeps(tag in _EXIF_TAGS, name)
            return known and (tag not in _EXIF_TEXT or self.keeps_text(value))

        return Exif(block).rebuilt(keep)

    def xmp(self, packet: bytes) -> bytes | None:
        def keep(each: xmp.Property) -> bool:
            if not each.is_syntax and _PLACE.search(each.name):
                return False
            known = each.is_syntax or (_XMP_NAMESPACES.fullmatch(each.namespace) and each.name not in _XMP_UNKNOWN)
            name = each.name if each.name in _XMP_UNKNOWN else f"{each.node.prefix or 'unnamed'} properties"
            is_setting = "camera-raw" in each.namespace or each.node.prefix == "xmlns"
            return self._keeps(bool(known), f"XMP {name}") and (is_setting or self.keeps_text(each.text))

        with suppress(ValueError):
            return xmp.edited(packet, keep)
        self.left_out.append("unreadable XMP")
        return None

    def iptc(self, block: bytes) -> bytes | None:
        def keep(key: tuple[int, int], value: bytes) -> bool:
            known = key not in _IPTC_PLACES and self._keeps(key in _IPTC_DATASETS, "unusual IPTC fields")
            return known and self.keeps_text(value)

        return photoshop.filtered_iptc(block, keep)

    def keeps_resource(self, number: int, _: bytes) -> bool:
        return number != photoshop.IPTC_DIGEST and self._keeps(number in _PHOTOSHOP_RESOURCES, "Photoshop settings")

    def keeps_chunk(self, name: bytes, body: bytes) -> bool:
        keyword, text = png_text(name, body)
        return not keyword or (self._keeps_name(keyword, _PNG_KEYWORDS, "PNG text") and self.keeps_text(text))

    def keeps_item(self, name: str, role: str, value: str) -> bool:
        if name.startswith("STATISTICS_") or gdal_metadata.describes_values(name, role):
            return True
        return (bool(role) or self._keeps_name(name, _GDAL_ITEMS, "GDAL's metadata")) and self.keeps_text(value)

    def keeps_ome(self, xml: str) -> bool:
        """Annotations can hold anything, and converters put all of the original file's metadata there."""
        texts = " ".join(re.findall(r">([^<]+)<", xml))
        return self._keeps(not _OME_ANNOTATIONS.search(xml) and not _COORDINATES.search(texts), "OME metadata")

    def mapping(
        self, old: Mapping[str, Any], essential: Mapping[str, Any], known: re.Pattern[str], what: str
    ) -> dict[str, Any]:
        return {
            key: value
            for key, value in old.items()
            if key in essential
            or (
                self._keeps_name(key, known, f"{what} {key}") and (not isinstance(value, str) or self.keeps_text(value))
            )
        }

    def _keeps_name(self, name: str, known: re.Pattern[str], what: str) -> bool:
        return not _PLACE.search(name) and self._keeps(bool(known.fullmatch(name)), what)

    def _keeps(self, is_harmless: bool, name: str) -> bool:
        if not is_harmless:
            self.left_out.append(name)
        return is_harmless


def _place_names(metadata: Metadata) -> list[re.Pattern[str]]:
    """The streets, cities and countries that IPTC and XMP state. Photo managers copy them into the keywords."""
    names = [
        value.decode(errors="replace")
        for key, value, _ in photoshop.datasets(metadata.iptc or b"")
        if key in _IPTC_PLACES
    ]

    def collect(each: xmp.Property) -> bool:
        if _PLACE.search(each.name) and "gps" not in each.name.lower() and not each.is_syntax:
            names.append(each.text)
        return True

    with suppress(ValueError):
        xmp.edited(metadata.xmp or b"", collect)
    words = {name.strip() for name in names if any(map(str.isalpha, name))}
    return [
        re.compile(rf"(?<![a-z]){re.escape(word)}(?![a-z])", re.IGNORECASE) for word in words if 1 < len(word) < 200
    ]
