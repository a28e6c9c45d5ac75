"""Keeping a photograph's metadata true: upright once read, and of the right size when written."""

import math
import re
from dataclasses import replace

from ...image.axes import reordered
from ...image.colour_space import ADOBE_RGB
from ...image.metadata import Metadata
from ...image.model import Image
from ...support.errors import InputError

LARGEST_METADATA = 64 << 20
"""In bytes, of any one kind."""

_WIDTHS, _HEIGHTS = ("ImageWidth", "PixelXDimension"), ("ImageLength", "PixelYDimension")
_TIFF_AND_EXIF = ("http://ns.adobe.com/tiff/1.0/", "http://ns.adobe.com/exif/1.0/")
_Y, _X = -3, -2
# For each EXIF orientation: whether to swap the axes, and then which to reverse.
_TURNS = {
    2: (False, (_X,)),
    3: (False, (_Y, _X)),
    4: (False, (_Y,)),
    5: (True, ()),
    6: (True, (_X,)),
    7: (True, (_Y, _X)),
    8: (True, (_Y,)),
}


def check_size(size: int) -> None:
    if size > LARGEST_METADATA:
        raise InputError(
            f"it has over {LARGEST_METADATA >> 20} MB of one kind of metadata; remove that, as with exiftool -all="
        )


def as_read(image: Image) -> Image:
    """Turned upright, together with the positions that its metadata states."""
    metadata = image.metadata
    for block in (metadata.profile, metadata.exif, metadata.xmp, metadata.iptc, metadata.photoshop):
        check_size(len(block or b""))
    if metadata.resolution and not all(math.isfinite(value) and 0.1 < value < 1e7 for value in metadata.resolution):
        metadata = metadata._replace(resolution=None)
    metadata, in_exif = _with_exif_applied(metadata, is_rgb=image.samples.model == "rgb")
    orientation = metadata.orientation or in_exif
    swap, reverse = _TURNS.get(orientation, (False, ()))
    if swap or reverse:
        data = reordered(image.data, image.axes, image.leading_axes + "XYS") if swap else image.data
        down, across = (-1 if axis in reverse else 1 for axis in (_Y, _X))
        image = image.with_data(data[..., ::down, ::across, :])
    calibration = image.calibration
    if swap:
        metadata = metadata._replace(resolution=metadata.resolution and metadata.resolution[::-1])
        metadata = _with_transposed_jpeg_coding(metadata)
        calibration = {{"X": "Y", "Y": "X"}.get(axis, axis): step for axis, step in calibration.items()}
    size = image.length("X"), image.length("Y")
    if metadata.pixel_ratio and metadata.size_as_read:
        size = metadata.size_as_read[::-1] if swap else metadata.size_as_read
        # The last row and column of a reduced picture overhang the full one, and reversing puts them first.
        row, column = (
            full - image.shape[axis] * ratio if axis in reverse else 0
            for axis, full, ratio in zip((_Y, _X), size[::-1], metadata.pixel_ratio, strict=True)
        )
        metadata = metadata._replace(corner=(row, column))
    # The decoders of HEIC and JPEG XL have turned the picture themselves, as its EXIF says. A map is never turned.
    turn = orientation if orientation in _TURNS or metadata.geographic_tags else in_exif
    if turn in _TURNS:
        metadata = _turned(metadata, size, *_TURNS[turn])
    if turn in _TURNS or in_exif in _TURNS:
        metadata = _with_xmp_values(metadata, {"Orientation": 1})
    return replace(image, calibration=calibration, metadata=metadata._replace(orientation=None, size_as_read=size))


def is_on_its_side(metadata: Metadata) -> bool:
    """Whether `as_read` will swap the picture's width and height."""
    orientation = metadata.orientation or _with_exif_applied(metadata, is_rgb=False)[1]
    return orientation in _TURNS and _TURNS[orientation][0]


def _turned(metadata: Metadata, size: tuple[int, int], swap: bool, reverse: tuple[int, ...]) -> Metadata:
    from .coordinates import Movement, moved

    across, down = _X in reverse, _Y in reverse
    scale = (-1 if across else 1, -1 if down else 1)
    return moved(metadata, Movement(size[::-1] if swap else size, size, swap, scale, (across, down)))


def _regridded(metadata: Metadata, old: tuple[int, int], size: tuple[int, int]) -> Metadata:
    from .coordinates import Movement, moved
    from .resolution import with_larger_pixels

    (row, column), (down, across) = metadata.corner or (0, 0), metadata.grid.step
    width, height = size[0] * across, size[1] * down
    if (down, across) != (1, 1):
        metadata = with_larger_pixels(metadata, across, down)
    return moved(
        metadata, Movement(old, size, False, (old[0] / width, old[1] / height), (-column / width, -row / height))
    )


def _with_transposed_jpeg_coding(metadata: Metadata) -> Metadata:
    return metadata._replace(
        jpeg_tables=tuple(tuple(step for row in range(8) for step in table[row::8]) for table in metadata.jpeg_tables),
        jpeg_components=tuple(each._replace(across=each.down, down=each.across) for each in metadata.jpeg_components),
    )


def _with_exif_applied(metadata: Metadata, *, is_rgb: bool) -> tuple[Metadata, int]:
    """With the colour space that only its EXIF states, and without the orientation, which is returned."""
    if not metadata.exif:
        return metadata, 1
    from .exif import Exif

    try:
        exif = Exif(metadata.exif.removeprefix(b"Exif\0\0"))
        orientation = exif.pop_orientation()
        if is_rgb and not (metadata.profile or metadata.colour_chunks) and exif.states_adobe_rgb():
            metadata = metadata._replace(colour_chunks=ADOBE_RGB)
        return metadata._replace(exif=bytes(exif) if exif.main() else None), orientation
    except ValueError:  # Broken EXIF is common, and no reason to refuse the pixels.
        return metadata._replace(exif=None, unread=(*metadata.unread, "unreadable EXIF")), 1


def _with_xmp_values(metadata: Metadata, values: dict[str, int]) -> Metadata:
    """The packet is parsed only if it states another value for one of these properties of TIFF or EXIF."""
    stated = re.findall(rb":(\w+)\s*(?:=\s*[\"']|>)\s*(\d+)", metadata.xmp or b"")
    if all(str(values.get(name.decode(), value.decode())) == value.decode() for name, value in stated):
        return metadata
    from . import xmp

    def update(each: xmp.Property) -> bool:
        if each.namespace in _TIFF_AND_EXIF and each.name in values:
            each.set_text(values[each.name])
        return True

    try:
        return metadata._replace(xmp=xmp.edited(metadata.xmp or b"", update))
    except ValueError:
        return metadata._replace(xmp=None, unread=(*metadata.unread, "unreadable XMP"))


def as_written(image: Image) -> Image:
    """The image with its present size wherever its metadata states one."""
    metadata, size = image.metadata, (image.length("X"), image.length("Y"))
    if metadata.size_as_read not in (None, size):
        metadata = _regridded(metadata, metadata.size_as_read or size, size)
    if metadata.exif:
        from .exif import Exif

        exif = Exif(metadata.exif)
        exif.set_size(*size)
        metadata = metadata._replace(exif=bytes(exif))
    values = dict.fromkeys(_WIDTHS, size[0]) | dict.fromkeys(_HEIGHTS, size[1])
    return replace(image, metadata=_with_xmp_values(metadata, values))
