"""Golden checks for the Python interface, which takes arrays, Pillow images, paths, or the bytes of files."""

import io
import os
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from ..files.formats import ReadOptions
from ..files.reading import read_images, read_stream
from ..image.model import Image, Samples
from ..image.pieces import pieces
from ..support.arrays import as_mask, as_plane, channels_last
from ..support.errors import InputError, naming
from ..support.threads import parallel_map
from .image_pair import ImagePair
from .judging.check import Check, OptionalMetrics
from .judging.criteria import Criteria

if TYPE_CHECKING:
    from PIL.Image import Image as Pillow

ImageLike: TypeAlias = "ArrayLike | str | os.PathLike[str] | bytes | Pillow"


def check_images(
    actual: ImageLike,
    expected: ImageLike,
    channel_axis: int | None,
    *,
    ssim: bool = False,
    alpha: bool = False,
    **settings: Any,
) -> Check:
    criteria = criteria_from(**settings)

    def read(named: tuple[str, ImageLike]) -> list[Image]:
        what, source = named
        if _is_picture(source):
            return read_picture(source, what, all_frames=_is_picture(actual) and _is_picture(expected))
        image = _from_array(source, channel_axis, what)
        has_alpha = (alpha or criteria.sensitivity is not None) and image.shape[-1] in (2, 4)
        return [replace(image, samples=Image.of(image.pixels).samples) if has_alpha else image]

    sides = [("the image", actual), ("the expected image", expected)]
    # Two threads cannot seek in the same Pillow image.
    first, second = map(read, sides) if actual is expected else parallel_map(read, sides)
    first = first if _is_picture(actual) else [_in_units_of(second[0], first[0])]
    second = second if _is_picture(expected) else [_in_units_of(first[0], second[0])]
    return ImagePair.of(first, second).check(criteria, OptionalMetrics(ssim=ssim))


def _in_units_of(other: Image, array: Image) -> Image:
    """Give a float array the units of the integer image that it is compared with.

    The package's functions return floats in their input's units, such as 0..255.
    """
    return (
        replace(array, file_dtype=other.file_dtype)
        if (array.file_dtype.kind, other.file_dtype.kind) == ("f", "u")
        else array
    )


def criteria_from(mask: Any = None, **settings: Any) -> Criteria:
    """The mask may be any `ImageLike`."""
    if mask is not None:
        mask = _one_plane(mask, "the mask").as_mask() if _is_picture(mask) else as_mask(mask)
    return Criteria.of(mask=mask, **settings)


def _is_picture(source: object) -> bool:
    """Whether it is a file or a Pillow image, which unlike an array says what its channels mean."""
    return isinstance(source, str | os.PathLike | bytes | bytearray) or is_pillow(source)


def is_pillow(source: object) -> TypeGuard["Pillow"]:
    module = sys.modules.get("PIL.Image")  # If Pillow is not imported, this cannot be one of its images.
    return module is not None and isinstance(source, module.Image)


def _from_array(source: Any, channel_axis: int | None, what: str) -> Image:
    axis = -1 if channel_axis is None and np.ndim(source) == 3 else channel_axis
    pixels = as_plane(channels_last(source, axis if np.ndim(source) > 2 else None, what), what)
    return Image(pixels, "YXS", pixels.dtype, Samples("bands"))


def read_picture(source: Any, what: str, *, all_frames: bool) -> list[Image]:
    """Read a path, bytes or a Pillow image. Of an animated Pillow image, only the current frame unless `all_frames`."""
    if is_pillow(source):
        with naming(what):
            return _from_pillow(source, all_frames=all_frames)
    if isinstance(source, bytes | bytearray):
        with naming(what):
            return read_stream(io.BytesIO(source), ReadOptions())[0]
    with naming(os.fsdecode(source)):
        return read_images(os.fsdecode(source), ReadOptions())[0]


def _from_pillow(picture: "Pillow", *, all_frames: bool) -> list[Image]:
    from PIL import ImageOps, ImageSequence

    from ..files.formats.pillow import from_pillow

    def convert(frame: "Pillow") -> Image:
        return from_pillow(ImageOps.exif_transpose(frame))

    # An MPO's other frames are previews. If the caller has seeked to a frame, only that one is wanted.
    if not all_frames or picture.format == "MPO" or picture.tell() or getattr(picture, "n_frames", 1) == 1:
        return [convert(picture)]
    frames = [convert(frame) for frame in ImageSequence.Iterator(picture)]
    picture.seek(0)
    return frames


def _one_plane(source: ImageLike, what: str) -> Image:
    planes = [plane for image in read_picture(source, what, all_frames=False) for plane in pieces(image)]
    if len(planes) > 1:
        raise InputError(f"{what} has {len(planes)} pages; give a single image")
    return planes[0]


def as_one_plane(source: ImageLike, channel_axis: int | None) -> Image:
    return _one_plane(source, "the image") if _is_picture(source) else _from_array(source, channel_axis, "the image")
