"""JPEG XL. It is lossless unless a quality is given."""

from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from ...image.metadata import CodecSettings
from ...image.model import Image
from ...support.errors import InputError
from ...support.threads import thread_count
from ..metadata.kinds import Content
from . import Encoding, ReadOptions, isobmff, jxl_header, jxl_library, quality_scales
from .quiet_imagecodecs import imagecodecs

_CONTAINER = [(b"JXL ", b"\r\n\x87\n"), (b"ftyp", b"jxl \0\0\0\0jxl ")]
_UNREAD = {b"jhgm": "gain map", b"jumb": "content credentials"}
_EFFORT = 3
_LEAST_DISTANCE, _DISTANCE_PER_QUALITY = 0.1, 0.09  # As cjxl converts a quality.


def decode(stream: BinaryIO, read_options: ReadOptions) -> list[Image]:
    data = stream.read()
    boxes = [(b"jxlc", data)] if data.startswith(b"\xff\x0a") else list(isobmff.split(data))
    found = dict(map(_decompressed, boxes))
    image = jxl_library.decode(data, read_options) if jxl_library.library() else _by_imagecodecs(data, read_options)
    image = replace(image, metadata=quality_scales.with_settings(image.metadata, _lossy_settings(boxes, image)))
    exif = found.get(b"Exif", b"")
    return [
        image.with_metadata(
            exif=exif[4 + int.from_bytes(exif[:4]) :] or None,
            xmp=found.get(b"xml "),
            unread=(*image.metadata.unread, *(name for kind, name in _UNREAD.items() if kind in found)),
        )
    ]


def _lossy_settings(boxes: Sequence[isobmff.Box], image: Image) -> CodecSettings | None:
    code_stream = b"".join(body[4 * (kind == b"jxlp") :] for kind, body in boxes if kind in (b"jxlc", b"jxlp"))
    lossy, distance = jxl_header.coding_of(code_stream)
    if distance is not None:
        quality = 100 - (distance - _LEAST_DISTANCE) / _DISTANCE_PER_QUALITY
        return CodecSettings("jxl", min(max(quality, -170), 99.9))  # libjxl's distances end at 25, and 100 is lossless.
    if lossy or any(kind == b"jbrd" for kind, _ in boxes):  # That box marks a recompressed JPEG.
        pixels = image.length("X") * image.length("Y") * image.plane_count
        return quality_scales.settings_from_size("jxl", len(code_stream), pixels)
    return None


def _decompressed(box: isobmff.Box) -> isobmff.Box:
    kind, body = box
    return (body[:4], bytes(imagecodecs.brotli_decode(body[4:]))) if kind == b"brob" else box


def _by_imagecodecs(data: bytes, read_options: ReadOptions) -> Image:
    image = Image.of(np.asarray(imagecodecs.jpegxl_decode(data, numthreads=thread_count())))
    read_options.check_size(image.length("X") * image.length("Y"), frames=image.plane_count)
    remark = "on this system a JPEG XL's colour profile and timing cannot be read, so it was taken for sRGB"
    return image.with_metadata(orientation=1, remarks=(remark,))


def encode(stream: BinaryIO, images: Sequence[Image], encoding: Encoding) -> None:
    (image,) = images
    if isinstance(encoding.compression, str):
        raise InputError(f"JPEG XL has no {encoding.compression} compression; give a level from 0 to 9")
    effort = _EFFORT if encoding.compression is None else max(encoding.compression, 1)
    settings = quality_scales.settings_for(image.metadata, encoding)
    quality = settings.quality if settings else 100
    distance = 0 if quality == 100 else _LEAST_DISTANCE + (100 - quality) * _DISTANCE_PER_QUALITY
    if jxl_library.library():
        coded = jxl_library.encode(image, distance, effort)
        if not jxl_library.intensity_target(image.metadata):
            encoding.dropped.add(Content.PEAK_LIGHT)
    else:
        encoding.dropped |= {Content.PROFILE, Content.PEAK_LIGHT, Content.TIMING}
        pixels = np.ascontiguousarray(image.pixels.reshape(-1, *image.shape[-3:]))
        coded = bytes(imagecodecs.jpegxl_encode(pixels, effort=effort, distance=distance, lossless=not distance))
    metadata = image.metadata
    metadata_boxes = [
        box for box in [(b"Exif", metadata.exif and bytes(4) + metadata.exif), (b"xml ", metadata.xmp)] if box[1]
    ]
    if metadata_boxes:
        own = [*_CONTAINER, (b"jxlc", coded)] if coded.startswith(b"\xff\x0a") else list(isobmff.split(coded))
        coded = isobmff.join([*own, *((kind, body or b"") for kind, body in metadata_boxes)])
    stream.write(coded)
