"""Moving the positions that metadata states, such as those of faces, when the picture is turned or cropped."""

import re
import struct
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from ...image.metadata import Metadata
from . import photoshop, xmp
from .exif import Exif

Pair = tuple[float, float]

_MENTIONS_POSITIONS = re.compile(rb"Region|SubjectArea|SubjectLocation|Resolution|CropLeft|FullPano")
_AREAS = ("Area", "DLYArea", "ALGArea")  # The Metadata Working Group's and ACDSee's. They state their centres.
_BOX = ("rbX", "rbY", "rbW", "rbH")
_SUBJECT = ("SubjectArea", "SubjectLocation")
_CROP = ("CropLeft", "CropTop", "CropRight", "CropBottom")
_PANORAMA = (
    *("FullPanoWidthPixels", "FullPanoHeightPixels", "CroppedAreaLeftPixels", "CroppedAreaTopPixels"),
    *("CroppedAreaImageWidthPixels", "CroppedAreaImageHeightPixels"),
)
_PATH_RECORD, _KNOTS, _FIXED_ONE = struct.Struct(">H6i"), (1, 2, 4, 5), 1 << 24


class Movement(NamedTuple):
    """From fractions of the old width and height to fractions of the new: swap, then scale, then shift."""

    old_size: tuple[int, int]
    new_size: tuple[int, int]
    swaps: bool = False
    scale: Pair = (1, 1)
    shift: Pair = (0, 0)

    def point(self, x: float, y: float, *, in_pixels: bool = False) -> Pair:
        moved, (width, height) = self._scaled(x, y, in_pixels), self.new_size if in_pixels else (1, 1)
        return moved[0] + self.shift[0] * width, moved[1] + self.shift[1] * height

    def extent(self, width: float, height: float, *, in_pixels: bool = False) -> Pair:
        moved = self._scaled(width, height, in_pixels)
        return abs(moved[0]), abs(moved[1])

    def box(self, x: float, y: float, width: float, height: float, *, in_pixels: bool = False) -> tuple[float, ...]:
        """For one that is given by its top left corner."""
        x, y = self.point(x + width / 2, y + height / 2, in_pixels=in_pixels)
        width, height = self.extent(width, height, in_pixels=in_pixels)
        return x - width / 2, y - height / 2, width, height

    def subject(self, numbers: Sequence[int]) -> list[int]:
        """EXIF's: a centre in pixels, and then a diameter or a width and a height."""
        size = self.extent(numbers[2], numbers[-1], in_pixels=True)[: len(numbers) - 2] if numbers[2:] else ()
        return [min(max(round(value), 0), 65535) for value in (*self.point(*numbers[:2], in_pixels=True), *size)]

    def _scaled(self, x: float, y: float, in_pixels: bool) -> Pair:
        old, new = (self.old_size, self.new_size) if in_pixels else ((1, 1), (1, 1))
        x, y = (y / old[1], x / old[0]) if self.swaps else (x / old[0], y / old[1])
        return x * self.scale[0] * new[0], y * self.scale[1] * new[1]


def moved(metadata: Metadata, movement: Movement) -> Metadata:
    if metadata.exif:
        exif = Exif(metadata.exif)
        exif.move_subject(movement.subject)
        if movement.swaps:
            exif.swap_resolutions()
        metadata = metadata._replace(exif=bytes(exif))
    if metadata.xmp and _MENTIONS_POSITIONS.search(metadata.xmp):
        with suppress(ValueError):
            metadata = metadata._replace(xmp=xmp.edited(metadata.xmp, lambda each: _move_property(each, movement)))
    if metadata.photoshop:
        metadata = metadata._replace(
            photoshop=photoshop.changed(metadata.photoshop, photoshop.PATHS, lambda path: _moved_path(path, movement))
        )
    return metadata


def _move_property(each: xmp.Property, movement: Movement) -> bool:
    """False if it states a position that cannot be read, and so would be wrong."""
    try:
        _move_region(each, movement)
        _move_camera_fields(each, movement)
        _move_panorama(each, movement)
    except (ValueError, KeyError, TypeError, IndexError, ArithmeticError):
        return False
    return True


def _get(structure: xmp.Property, *names: str) -> list[float]:
    return [float(structure.fields()[name].text) for name in names]


def _put(structure: xmp.Property, names: Sequence[str], values: Sequence[float]) -> None:
    for name, value in zip(names, values, strict=True):
        structure.fields()[name].set_text(_as_text(value))


def _move_region(each: xmp.Property, movement: Movement) -> None:
    fields = each.fields()
    in_pixels = any(fields[unit].text.strip() == "pixel" for unit in ("unit", "rbUnit") if unit in fields)
    if each.name == "AppliedToDimensions":
        _put(each, "wh", movement.new_size)
    elif each.name in _AREAS and "x" in fields:
        _put(each, "xy", movement.point(*_get(each, "x", "y"), in_pixels=in_pixels))
        if "w" in fields:
            _put(each, "wh", movement.extent(*_get(each, "w", "h"), in_pixels=in_pixels))
    elif each.name == "Rectangle" and "microsoft" in each.namespace:
        each.set_text(", ".join(map(_as_text, movement.box(*map(float, each.text.split(","))))))
    elif each.name == "RegionBoundary" and "rbW" in fields:  # IPTC's: a rectangle, or else a circle or a polygon.
        _put(each, _BOX, movement.box(*_get(each, *_BOX), in_pixels=in_pixels))
    elif each.name == "RegionBoundary":
        for point in fields["rbVertices"].items() if "rbVertices" in fields else [each]:
            _put(point, _BOX[:2], movement.point(*_get(point, *_BOX[:2]), in_pixels=in_pixels))
        for radius in _get(each, "rbRx") if "rbRx" in fields else ():  # As a fraction, it is one of the width.
            aspect = 1 if in_pixels else movement.old_size[0] / movement.old_size[1]
            _put(each, ["rbRx"], movement.extent(radius, radius * aspect, in_pixels=in_pixels)[:1])


def _move_camera_fields(each: xmp.Property, movement: Movement) -> None:
    """XMP's copies of EXIF's tags, and Lightroom's crop."""
    fields = each.fields() if each.name == "Description" else {}
    if each.name in _SUBJECT and "exif" in each.namespace:
        for item, value in zip(each.items(), movement.subject([int(item.text) for item in each.items()]), strict=True):
            item.set_text(value)
    if fields.keys() >= set(_CROP):
        left, top, right, bottom = _get(each, *_CROP)
        x, y, width, height = movement.box(left, top, right - left, bottom - top)
        _put(each, _CROP, (x, y, x + width, y + height))
    for start in ("", "FocalPlane") if movement.swaps else ():
        if (across := fields.get(f"{start}XResolution")) and (down := fields.get(f"{start}YResolution")):
            texts = down.text, across.text
            across.set_text(texts[0])
            down.set_text(texts[1])


def _move_panorama(each: xmp.Property, movement: Movement) -> None:
    """A photo sphere states the size of the whole sphere, and the place of the picture on it."""
    if movement.new_size in (movement.old_size, movement.old_size[::-1] if movement.swaps else None):
        return
    if each.name == "Description" and each.fields().keys() >= set(_PANORAMA):
        width, height, left, top, stated_width, stated_height = _get(each, *_PANORAMA)
        # As fractions of the picture, in case another program has resized it and left these as they were.
        full = movement.extent(width / stated_width, height / stated_height)
        origin = movement.point(-left / stated_width, -top / stated_height)
        fractions = (*full, -origin[0], -origin[1], 1, 1)
        _put(each, _PANORAMA, [round(part * side) for part, side in zip(fractions, movement.new_size * 3, strict=True)])


def _as_text(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


def _moved_path(path: bytes, movement: Movement) -> bytes:
    """A Photoshop path is a list of records. That of a knot has three points, each with its Y before its X."""
    records = []
    for kind, *numbers in _PATH_RECORD.iter_unpack(path[: len(path) - len(path) % _PATH_RECORD.size]):
        if kind in _KNOTS:
            points = (
                movement.point(x / _FIXED_ONE, y / _FIXED_ONE) for y, x in zip(numbers[::2], numbers[1::2], strict=True)
            )
            numbers = [round(min(max(value, -16), 16) * _FIXED_ONE) for x, y in points for value in (y, x)]
        records.append(_PATH_RECORD.pack(kind, *numbers))
    return b"".join(records).ljust(len(path), b"\0")
