"""The less common formats that Pillow reads. None of them is written."""

from collections.abc import Sequence
from typing import BinaryIO

from ...image.model import Image
from ...support.errors import InputError
from ..metadata import photoshop
from . import ReadOptions
from .pillow import decode_as, open_as

_ANIMATED = ("dcx", "fli")
_DDS_MIPMAPS, _DDS_SURFACES = 28, 112


def decode(stream: BinaryIO, read_options: ReadOptions) -> list[Image]:
    assert read_options.format
    name, head = read_options.format.name, stream.read(128).ljust(128, b"\0")
    if feature := _unsupported(name, head):
        raise InputError(
            f"it is {read_options.format} with {feature}, which is not read here; convert it to TIFF or PNG"
        )
    stream.seek(0)
    (image,) = decode_as(name.upper(), stream, read_options, animated=name in _ANIMATED)
    stream.seek(0)
    with open_as(name.upper(), stream) as picture:
        unread = {
            "other sizes": len(picture.info.get("sizes", ())) > 1,
            "mipmaps": name == "dds" and int.from_bytes(head[_DDS_MIPMAPS : _DDS_MIPMAPS + 4], "little") > 1,
            "layers": name == "psd" and getattr(picture, "n_frames", 0) > 0,
        }
        image = _with_resources(image, getattr(picture, "resources", ()))
    return [image.with_metadata(unread=tuple(what for what, present in unread.items() if present))]


def _with_resources(image: Image, resources: Sequence[tuple[int, bytes, bytes]]) -> Image:
    """A PSD keeps its metadata as Photoshop's image resources, which Pillow lists but does not interpret."""
    by_number = {number: data for number, _, data in resources}
    if not by_number:
        return image
    iptc, others = photoshop.split(b"".join(photoshop.resource(*each) for each in by_number.items()))
    exif, xmp = map(by_number.get, (photoshop.EXIF, photoshop.XMP))
    return image.with_metadata(exif=exif, xmp=xmp, iptc=iptc, photoshop=others, orientation=1)


def _unsupported(name: str, head: bytes) -> str | None:
    """The name of a feature that Pillow would silently drop or report as damage, if the file has one."""
    if (name == "sgi" and head[3] > 1) or (name == "psd" and head[23] > 8):
        return "more than 8 bits a sample"
    if name == "psd" and head[5] == 2:
        return "the large document layout"
    if name == "dds" and any(head[_DDS_SURFACES : _DDS_SURFACES + 4]):
        return "the faces of a cube or the slices of a volume"
    return None
