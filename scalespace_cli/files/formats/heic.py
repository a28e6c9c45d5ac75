"""HEIC, which phones write. It is read-only, because the available encoder is under the GPL and needs patents."""

import io
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any, BinaryIO

import numpy as np

from ...image.metadata import Attachment, CodecSettings, Metadata
from ...image.model import Image
from ...support.arrays import at_full_scale
from ...support.errors import InputError, needing_extra
from . import ReadOptions, heif, isobmff, quality_scales

with needing_extra("heic", "reading HEIC"):
    # pi-heif, a build of the same code without the encoder, is discontinued. It serves those who have only that.
    decoder = import_module("pi_heif" if find_spec("pi_heif") and not find_spec("pillow_heif") else "pillow_heif")


def decode(stream: BinaryIO, read_options: ReadOptions) -> list[Image]:
    data = stream.read()
    described = heif.describe(data)
    try:
        file = decoder.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
        pictures = sorted(file, key=lambda picture: not picture.info.get("primary"))
        if not pictures:
            raise InputError("it is a HEIF that is not coded with HEVC, which is not read here; convert it to PNG")
        described.unread += [Attachment("video")] * bool(isobmff.find(data, b"moov"))
        described.unread += ["maker's data"] * bool(isobmff.find(data, b"sefd"))  # Samsung's.
        read_options.check_size(pixels := sum(picture.size[0] * picture.size[1] for picture in pictures))
        settings = quality_scales.settings_from_size("heic", len(data), pixels)
        return [_image(picture, described, settings) for picture in pictures]
    except (RuntimeError, SyntaxError, ValueError) as error:
        if "security limit" in str(error).lower():  # libheif words this as a lack of memory.
            raise InputError("it claims a size beyond the HEIC decoder's limits; get a whole copy") from error
        if "unsupported" in str(error).lower() or "plugin" in str(error).lower():
            raise InputError(f"it is a HEIF of a kind that is not read here ({error}); convert it to PNG") from error
        raise


def _image(picture: Any, described: heif.Description, settings: CodecSettings) -> Image:
    info = picture.info
    metadata = Metadata(
        profile=info.get("icc_profile") or None,
        colour_chunks=described.colour_chunks,
        orientation=1,  # libheif has applied the container's rotation, which overrides EXIF's.
        bits=info["bit_depth"],
        stored_levels=(0, 2 ** info["bit_depth"] - 1),
        exif=info.get("exif"),
        xmp=info.get("xmp"),
        unread=tuple(described.unread),
    )
    image = Image.of(
        at_full_scale(np.array(picture), info["bit_depth"]), quality_scales.with_settings(metadata, settings)
    )
    return replace(image, samples=image.samples._replace(premultiplied=picture.premultiplied_alpha))
