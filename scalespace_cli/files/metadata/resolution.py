"""Keeping the resolution that EXIF, XMP, Photoshop and PNG's chunks state true, when the pixels change in size."""

import re
import struct
from contextlib import suppress
from fractions import Fraction

from ...image.metadata import Metadata
from . import photoshop, xmp
from .exif import Exif

_LARGEST_TERM = 2**32 - 1
_XMP_RESOLUTION = re.compile("(?:FocalPlane)?([XY])Resolution")
_RESOLUTION_INFO = struct.Struct(">I4sI4s")  # Across and down: a fixed-point number, and the units to show.


def with_larger_pixels(metadata: Metadata, across: float, down: float) -> Metadata:
    """For pixels that have become so many times as wide and as tall."""

    def update(each: xmp.Property) -> bool:
        if found := _XMP_RESOLUTION.fullmatch(each.name):
            try:
                old = [float(term) for term in each.text.split("/")]
                new = _divided(old[0], old[1] if old[1:] else 1, across if found[1] == "X" else down)
            except (ValueError, OverflowError):
                return False
            each.set_text(f"{new[0]}/{new[1]}")
        return True

    def update_resource(data: bytes) -> bytes:
        if len(data) != _RESOLUTION_INFO.size:
            return data
        x, x_units, y, y_units = _RESOLUTION_INFO.unpack(data)
        x, y = (min(max(round(dots), 1), _LARGEST_TERM) for dots in (x / across, y / down))
        return _RESOLUTION_INFO.pack(x, x_units, y, y_units)

    if metadata.exif:
        exif = Exif(metadata.exif)
        exif.change_resolutions(lambda axis, above, below: _divided(above, below, (across, down)[axis]))
        metadata = metadata._replace(exif=bytes(exif))
    if metadata.xmp and b"Resolution" in metadata.xmp:
        with suppress(ValueError):
            metadata = metadata._replace(xmp=xmp.edited(metadata.xmp, update))
    resources = metadata.photoshop and photoshop.changed(metadata.photoshop, {photoshop.RESOLUTION}, update_resource)
    return _with_png_chunks(metadata._replace(photoshop=resources), across, down)


def _with_png_chunks(metadata: Metadata, across: float, down: float) -> Metadata:
    """sCAL has a unit and then a pixel's width and height as text. oFFs places the old pixels on a page."""
    chunks, lost = [], []
    for name, body in metadata.png_chunks:
        if name == b"sCAL":
            try:
                width, height = map(float, body[1:].split(b"\0"))
                chunks.append((name, body[:1] + b"%.12g\0%.12g" % (width * across, height * down)))
            except ValueError:
                lost.append("unreadable sCAL chunk")
        elif name == b"oFFs" and any(body[:8]):
            lost.append("offset on the page")
        else:
            chunks.append((name, body))
    return metadata._replace(png_chunks=tuple(chunks), unread=(*metadata.unread, *lost))


def _divided(above: float, below: float, divisor: float) -> tuple[int, int]:
    """A fraction whose terms fit in 32 bits. One that states nothing, by a zero, stays as it is."""
    if above <= 0 or below <= 0:
        return int(above), int(below)
    value = min(above / below / divisor, _LARGEST_TERM)
    return Fraction(value).limit_denominator(min(int(_LARGEST_TERM / value), 10**6)).as_integer_ratio()
