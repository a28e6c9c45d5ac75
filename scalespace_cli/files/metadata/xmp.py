"""Editing XMP. A packet is parsed only if it mentions something that must change, and otherwise is kept as it is."""

import re
from collections.abc import Callable, Iterator
from typing import Any

# Namespace suffixes whose properties embed an image or describe an appended one, with their names for warnings.
_PICTURES = {
    "photos/1.0/image/": "original picture",
    "photos/1.0/depthmap/": "depth map",
    "photos/dd/1.0/device/": "depth map",
    "photos/1.0/container/": "",
    "hdr-gain-map/1.0/": "gain map",
    "xap/1.0/g/img/": "",
}
_POINTERS = re.compile("Thumbnails|HasExtendedXMP|MotionPhoto.*|MicroVideo.*|RawThermalImage|PreviewImage")
_MENTIONS_PICTURES = re.compile("|".join([*map(re.escape, _PICTURES), _POINTERS.pattern]).encode())
PLACE = re.compile("(?i)gps|latitude|longt?itude|altitude")
_WIDTHS, _HEIGHTS = ("ImageWidth", "PixelXDimension"), ("ImageLength", "PixelYDimension")
_TIFF_AND_EXIF = ("http://ns.adobe.com/tiff/1.0/", "http://ns.adobe.com/exif/1.0/")
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"

Edit = Callable[[str, str], str | bool]
"""Takes a property's namespace and name. Returns its new value, True to keep it, or False to remove it."""


def without_pictures(packet: bytes) -> tuple[bytes, list[str]]:
    """Remove embedded images. Returns the packet and the names of what was removed.

    Like every function here, it raises ValueError if the packet is not XML.
    """
    lost: list[str] = []

    def edit(namespace: str, name: str) -> bool:
        kinds = [kind for ending, kind in _PICTURES.items() if namespace.endswith(ending)]
        lost.extend(filter(None, kinds))
        return not kinds and not _POINTERS.fullmatch(name)

    return (_edited(packet, edit) if _MENTIONS_PICTURES.search(packet) else packet), lost


def without_gps(packet: bytes) -> bytes:
    return _edited(packet, lambda namespace, name: not PLACE.search(name))


def upright(packet: bytes) -> bytes:
    return _with_values(packet, {"Orientation": 1})


def with_size(packet: bytes, width: int, height: int) -> bytes:
    return _with_values(packet, dict.fromkeys(_WIDTHS, width) | dict.fromkeys(_HEIGHTS, height))


def merged(packet: bytes, extension: bytes) -> bytes:
    """Merge in Extended XMP, the second packet in which JPEG stores what does not fit in one segment."""
    document = _parsed(packet)
    for root in document.getElementsByTagNameNS(_RDF, "RDF")[:1]:
        for description in _parsed(extension).getElementsByTagNameNS(_RDF, "RDF")[0].childNodes:
            root.appendChild(document.importNode(description, deep=True))
    return _serialised(document)


def _with_values(packet: bytes, values: dict[str, int]) -> bytes:
    stated = re.findall(rb":(\w+)\s*(?:=\s*[\"']|>)\s*(\d+)", packet)
    if all(str(values.get(name.decode(), value.decode())) == value.decode() for name, value in stated):
        return packet
    return _edited(
        packet, lambda space, name: str(values[name]) if space in _TIFF_AND_EXIF and name in values else True
    )


def _edited(packet: bytes, edit: Edit) -> bytes:
    document, changed = _parsed(packet), False
    for element in _elements(document.documentElement):
        for attribute in list(element.attributes.values()):
            outcome = attribute.prefix == "xmlns" or edit(attribute.namespaceURI or "", attribute.localName)
            if outcome is False:
                element.removeAttributeNode(attribute)
            elif isinstance(outcome, str):
                attribute.value = outcome
            changed |= outcome is not True
        outcome = edit(element.namespaceURI or "", element.localName)
        if outcome is False and element is not document.documentElement:
            element.parentNode.removeChild(element)
        elif isinstance(outcome, str):
            element.childNodes[:] = [document.createTextNode(outcome)]
        changed |= outcome is not True
    return _serialised(document) if changed else packet


def _elements(root: Any) -> Iterator[Any]:
    waiting = [root]
    while waiting:
        yield (element := waiting.pop())
        waiting += [child for child in element.childNodes if child.nodeType == child.ELEMENT_NODE]


def _parsed(packet: bytes) -> Any:
    """Parse with minidom, which unlike ElementTree keeps the namespace prefixes that many readers rely on."""
    from xml.dom import minidom
    from xml.parsers.expat import ExpatError

    if b"<!DOCTYPE" in packet:
        raise ValueError("XMP has no document type")
    try:
        return minidom.parseString(packet.strip(b"\0 \r\n\t"))
    except (ExpatError, LookupError) as error:
        raise ValueError("it is not XML") from error


def _serialised(document: Any) -> bytes:
    try:
        return b"".join(node.toxml().encode() for node in document.childNodes)
    except RecursionError as error:
        raise ValueError("it is nested too deeply") from error
