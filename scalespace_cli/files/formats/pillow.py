"""What the formats that go through Pillow share."""

from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageSequence

from ..picture import Metadata, Picture
from . import Admit

__all__ = ["Image", "decode_as", "save_options", "to_image"]

Image.MAX_IMAGE_PIXELS = None  # --max-megapixels is the limit.


def decode_as(name: str, stream: BinaryIO, admit: Admit, animated: bool = False) -> list[Picture]:
    with Image.open(stream, formats=[name]) as image:
        count = getattr(image, "n_frames", 1) if animated else 1
        pages = []
        for frame in ImageSequence.Iterator(image) if animated else [image]:
            admit(frame.width * frame.height * count)
            pages.append(_to_picture(frame))
    if len({page.pixels.shape[2] for page in pages}) > 1:  # Frames gain colour or transparency on the way.
        mode = "RGBA" if any(page.alpha for page in pages) else "RGB"
        pages = [Picture.of(np.asarray(to_image(page).convert(mode)), page.metadata) for page in pages]
    return pages


def _to_picture(image: Image.Image) -> Picture:
    image.load()
    info = image.info
    if image.mode not in ("L", "LA", "RGB", "RGBA", "CMYK") or "transparency" in info:
        image = image.convert("RGBA" if image.has_transparency_data else "L" if image.mode == "1" else "RGB")
    metadata = Metadata(
        profile=info.get("icc_profile"),
        resolution=(float(info["dpi"][0]), float(info["dpi"][1])) if "dpi" in info else None,
        exif=info.get("exif", b"").removeprefix(b"Exif\0\0") or None,
        duration=info.get("duration"),
        plays=info.get("loop", 1),
        remark="the previews or other views appended to it were left out" if image.format == "MPO" else None,
    )
    return Picture.of(np.asarray(image), metadata, cmyk=image.mode == "CMYK")


def to_image(page: Picture) -> Image.Image:
    height, width, channels = page.pixels.shape
    mode = "CMYK" if page.cmyk else ("L", "LA", "RGB", "RGBA")[channels - 1]
    return Image.frombytes(mode, (width, height), np.ascontiguousarray(page.pixels).data)


def save_options(metadata: Metadata) -> dict[str, Any]:
    exif = metadata.exif and b"Exif\0\0" + metadata.exif
    options = {"icc_profile": metadata.profile, "dpi": metadata.resolution, "exif": exif}
    return {name: value for name, value in options.items() if value}
