"""Conversion to and from Pillow images, for the formats that Pillow codes."""

import threading
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
from PIL import Image as Pillow
from PIL import ImageSequence

from ...image.metadata import Metadata, Timing
from ...image.model import Image
from ...support.arrays import in_native_type
from . import ReadOptions

__all__ = ["Pillow", "decode_as", "open_as", "save_options", "to_pillow"]

_lifting_limit = threading.Lock()


def open_as(name: str, stream: BinaryIO) -> Pillow.Image:
    """Open a picture of any size, for the caller to check against our own limit.

    Pillow's limit guards the whole process, so it is lifted only for a picture that exceeds it, and only to open it.
    """
    with suppress(Pillow.DecompressionBombError, Pillow.DecompressionBombWarning):
        return Pillow.open(stream, formats=[name])
    with _lifting_limit:
        limit, Pillow.MAX_IMAGE_PIXELS = Pillow.MAX_IMAGE_PIXELS, None
        try:
            return Pillow.open(stream, formats=[name])
        finally:
            Pillow.MAX_IMAGE_PIXELS = limit


def decode_as(name: str, stream: BinaryIO, read_options: ReadOptions, animated: bool = False) -> list[Image]:
    with open_as(name, stream) as picture:
        count = getattr(picture, "n_frames", 1) if animated else 1
        frames, durations = [], []
        for frame in ImageSequence.Iterator(picture) if animated else [picture]:
            read_options.check_size(frame.width * frame.height, frames=count)
            frames.append(from_pillow(frame))
            durations.append(frame.info.get("duration", 0))
        timing = Timing(tuple(durations), picture.info.get("loop", 1))
    if len(frames) == 1:
        return frames
    planes = [frame.pixels for frame in frames]
    if len({plane.shape for plane in planes}) > 1:  # Later frames may add colour or transparency.
        mode = "RGBA" if any(frame.alpha for frame in frames) else "RGB"
        planes = [np.asarray(to_pillow(frame).convert(mode)) for frame in frames]
    return [Image.of(np.stack(planes), frames[0].metadata._replace(timing=timing))]


def metadata_of(picture: Pillow.Image) -> Metadata:
    info = picture.info
    xmp = info.get("xmp")
    return Metadata(
        profile=info.get("icc_profile") or None,
        resolution=(float(info["dpi"][0]), float(info["dpi"][1])) if "dpi" in info else None,
        exif=info.get("exif") or None,
        xmp=xmp.encode() if isinstance(xmp, str) else xmp,
    )


def from_pillow(picture: Pillow.Image) -> Image:
    picture.load()
    metadata = metadata_of(picture)
    if picture.mode.startswith(("I", "F")):
        return Image.of(in_native_type(np.asarray(picture)), metadata)
    if picture.mode not in ("L", "LA", "RGB", "RGBA", "CMYK") or "transparency" in picture.info:
        picture = picture.convert("RGBA" if picture.has_transparency_data else "L" if picture.mode == "1" else "RGB")
    return Image.of(np.asarray(picture), metadata, cmyk=picture.mode == "CMYK")


def to_pillow(plane: Image) -> Pillow.Image:
    height, width, channels = plane.shape
    mode = "CMYK" if plane.samples.model == "cmyk" else ("L", "LA", "RGB", "RGBA")[channels - 1]
    return Pillow.frombytes(mode, (width, height), np.ascontiguousarray(plane.pixels).data)


def save_options(metadata: Metadata) -> dict[str, Any]:
    exif = metadata.exif and b"Exif\0\0" + metadata.exif
    options = {"icc_profile": metadata.profile, "dpi": metadata.resolution, "exif": exif, "xmp": metadata.xmp}
    return {name: value for name, value in options.items() if value}
