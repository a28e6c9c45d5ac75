"""Removing the pictures that are embedded in metadata, since they show the unfiltered image."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ...image.metadata import Metadata
from ...image.model import Image
from . import gdal_metadata, photoshop, xmp
from .embedded_pictures import holds_picture
from .exif import Exif
from .text_values import png_text, without_values

# The XMP namespaces that hold a picture or describe an appended one, by their endings, with their names for warnings.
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
_XML_VALUE = re.compile(r'(?<=>)[^<]{48,}(?=<)|(?<==")[^"<]{48,}(?=")|(?<=<!\[CDATA\[)(?s:.*?)(?=]]>)')
_XMP_TAG, _IPTC_TAG, _PHOTOSHOP_TAG = 700, 33723, 34377

IsPicture = Callable[[str | bytes], bool]


def without_pictures(image: Image) -> Image:
    """Thumbnails go without a word. Any other picture is named among what was left out."""
    lost: list[str] = []

    def is_picture(value: str | bytes) -> bool:
        if found := holds_picture(value):
            lost.append("embedded picture")
        return found

    def keeps_dataset(key: photoshop.Dataset, value: bytes) -> bool:
        return key not in photoshop.PREVIEW_DATASETS and not is_picture(value)

    try:
        old = _with_clean_exif(image.metadata, is_picture)
    except ValueError:  # Its parts overlap, so that erasing one has broken another.
        old = image.metadata._replace(exif=None, unread=(*image.metadata.unread, "unreadable EXIF"))
    metadata = old._replace(
        xmp=old.xmp and _clean_xmp(old.xmp, is_picture, lost),
        iptc=old.iptc and photoshop.filtered_iptc(old.iptc, keeps_dataset),
        photoshop=old.photoshop and photoshop.filtered(old.photoshop, lambda _, value: not is_picture(value)),
        comments=_clean_comments(old.comments, is_picture),
        png_chunks=tuple(chunk for chunk in old.png_chunks if not is_picture(png_text(*chunk)[1])),
        labels=tuple("" if is_picture(label) else label for label in old.labels),
        band_notes=gdal_metadata.filtered(old.band_notes, lambda _, __, value: not is_picture(value)),
        imagej=old.imagej and without_values(old.imagej, is_picture),
        attributes=without_values(old.attributes, is_picture),
        tiff=old.tiff._replace(shaped=old.tiff.shaped and without_values(old.tiff.shaped, is_picture)),
        ome=old.ome and old.ome._replace(xml=_clean_xml(old.ome.xml, is_picture)),
    )
    return replace(image, metadata=metadata._replace(unread=(*metadata.unread, *lost)))


def _with_clean_exif(metadata: Metadata, is_picture: IsPicture) -> Metadata:
    """XMP and IPTC that are nested in the EXIF move to their own places, where they are cleaned in turn."""
    if not metadata.exif:
        return metadata
    exif = Exif(metadata.exif)
    packet, iptc, resources = map(exif.pop, (_XMP_TAG, _IPTC_TAG, _PHOTOSHOP_TAG))
    if packet and metadata.xmp:
        with suppress(ValueError):
            metadata = metadata._replace(xmp=xmp.merged(packet, metadata.xmp))
    inner_iptc, resources = photoshop.split(resources or b"")
    exif.remove_image_data()
    exif.remove_values(is_picture)
    metering = ("maker's metering image",) * exif.remove_metering_image()
    return metadata._replace(
        unread=metadata.unread + metering,
        exif=bytes(exif) if exif.main() else None,
        xmp=metadata.xmp or packet,
        iptc=metadata.iptc or iptc or inner_iptc,
        photoshop=metadata.photoshop or resources,
    )


def _clean_xmp(packet: bytes, is_picture: IsPicture, lost: list[str]) -> bytes | None:
    def keep(each: xmp.Property) -> bool:
        kinds = [kind for ending, kind in _PICTURES.items() if each.namespace.endswith(ending)]
        lost.extend(filter(None, kinds))
        return not kinds and not _POINTERS.fullmatch(each.name) and not is_picture(each.text)

    if not _MENTIONS_PICTURES.search(packet) and not holds_picture(packet):
        return packet  # Parsing it would take longer than a small blur.
    with suppress(ValueError):
        return xmp.edited(packet, keep)
    lost.append("unreadable XMP")
    return None


def _clean_xml(xml: str, is_picture: IsPicture) -> str:
    return _XML_VALUE.sub(lambda value: "" if is_picture(value[0]) else value[0], xml)


def _clean_comments(comments: tuple[bytes, ...], is_picture: IsPicture) -> tuple[bytes, ...]:
    """A long value runs on through several comments, of which only the first can be recognised."""
    first = next((number for number, comment in enumerate(comments) if is_picture(comment)), len(comments))
    return comments[:first]
