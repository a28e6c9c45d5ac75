"""Keeping a photograph's metadata true: upright and without previews once read, and of the right size when written."""

import math
from contextlib import suppress
from dataclasses import replace

from ...image.axes import reordered
from ...image.metadata import Metadata
from ...image.model import Image
from ...support.errors import InputError
from . import photoshop

LARGEST_METADATA = 64 << 20
"""In bytes, of any one kind."""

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
    """Turned upright, and with nothing left in its metadata that shows the unfiltered picture."""
    metadata = image.metadata
    for block in (metadata.profile, metadata.exif, metadata.xmp, metadata.iptc, metadata.photoshop):
        check_size(len(block or b""))
    if metadata.resolution and not all(math.isfinite(value) and 0.1 < value < 1e7 for value in metadata.resolution):
        metadata = metadata._replace(resolution=None)
    metadata, in_exif = _with_clean_exif(metadata)
    orientation = metadata.orientation or in_exif
    metadata = _with_clean_xmp(metadata, turned=orientation in _TURNS or in_exif in _TURNS)
    if metadata.iptc:
        metadata = metadata._replace(iptc=photoshop.without_preview(metadata.iptc))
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
    return replace(image, calibration=calibration, metadata=metadata._replace(orientation=None))


def _with_transposed_jpeg_coding(metadata: Metadata) -> Metadata:
    return metadata._replace(
        jpeg_tables=tuple(tuple(step for row in range(8) for step in table[row::8]) for table in metadata.jpeg_tables),
        jpeg_components=tuple(each._replace(across=each.down, down=each.across) for each in metadata.jpeg_components),
    )


def _with_clean_exif(metadata: Metadata) -> tuple[Metadata, int]:
    """And the orientation that it had."""
    if not metadata.exif:
        return metadata, 1
    from .exif import Exif

    try:
        exif = Exif(metadata.exif.removeprefix(b"Exif\0\0"))
        orientation = exif.pop_orientation()
        if _TURNS.get(metadata.orientation or orientation, (False,))[0]:
            exif.swap_resolutions()
        exif.remove_previews()
        return metadata._replace(exif=bytes(exif) if exif.main() else None), orientation
    except ValueError:  # Broken EXIF is common, and no reason to refuse the pixels.
        return metadata._replace(exif=None, unread=(*metadata.unread, "unreadable EXIF")), 1


def _with_clean_xmp(metadata: Metadata, *, turned: bool) -> Metadata:
    if not metadata.xmp:
        return metadata
    from . import xmp

    try:
        packet, lost = xmp.without_pictures(metadata.xmp)
        return metadata._replace(xmp=xmp.upright(packet) if turned else packet, unread=(*metadata.unread, *lost))
    except ValueError:
        return metadata._replace(xmp=None, unread=(*metadata.unread, "unreadable XMP"))


def as_written(image: Image) -> Image:
    """The image with its present size wherever its metadata states one."""
    metadata, size = image.metadata, (image.length("X"), image.length("Y"))
    if metadata.exif:
        from .exif import Exif

        exif = Exif(metadata.exif)
        exif.set_size(*size)
        image = image.with_metadata(exif=bytes(exif))
    if metadata.xmp:
        from . import xmp

        with suppress(ValueError):
            image = image.with_metadata(xmp=xmp.with_size(metadata.xmp, *size))
    return image
