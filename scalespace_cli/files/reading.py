"""From a path to images: upright, by content, and with one clear line for whatever is wrong."""

import io
import math
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import BinaryIO

from ..image.axes import renamed
from ..image.model import Image
from ..image.pieces import first_piece, piece_count
from ..support.errors import InputError, naming
from ..windows.sources import Source
from . import formats
from .atomic import is_stream
from .formats import Format, ReadOptions
from .formats.decode_errors import explaining_damage
from .formats.protocol import MOST_MEGAPIXELS
from .metadata.updating import as_read
from .sidecars.names import existing


def standard_input() -> BinaryIO:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("nothing is piped in; pipe an image, or name a file")
    return sys.stdin.buffer


@contextmanager
def open_input(path: str) -> Iterator[BinaryIO]:
    """A stream that can seek, also for `-` and for pipes."""
    if path == "-":
        yield _one_image(standard_input().read())
        return
    with open(path, "rb") as stream:
        yield stream if stream.seekable() and not is_stream(path) else _one_image(stream.read())


def _one_image(data: bytes) -> BinaryIO:
    """What came through a pipe. Most decoders stop at the end of the first image, and would lose any others."""
    from . import frames

    format = formats.by_content(data[: formats.HEAD_BYTES])
    if format and format.family in frames.FAMILIES:
        if frames.has_further_images(data):
            raise InputError("more images follow the first, and would be lost; pipe one, or filter each with --frames")
    elif any(_decodes(data[start:]) and _decodes(data[:start]) for start in islice(frames.possible_starts(data), 8)):
        raise InputError(
            f"more {format} images follow the first, and would be lost; "
            "pipe one, or pipe PNM, PNG, BMP or JPEG and add --frames"
        )
    return io.BytesIO(data)


def _decodes(data: bytes) -> bool:
    try:
        read_stream(io.BytesIO(data), ReadOptions())
    except InputError:
        return False
    return True


def format_of(stream: BinaryIO) -> Format | None:
    head = stream.read(formats.HEAD_BYTES)
    stream.seek(0)
    if not head:
        raise InputError("it is empty; check whatever wrote it")
    if head.startswith(b"version https://git-lfs"):
        raise InputError("it is only a Git LFS pointer; run git lfs pull")
    named = formats.by_suffix(str(getattr(stream, "name", "")))
    # A few formats have no signature, and go by their names. A raw that has none known here is still a raw.
    return formats.by_content(head) or (
        named if named and not named.writable and (not named.signature or named.name == "raw") else None
    )


def open_images(
    path: str, read_options: ReadOptions, *, text: bool = False, sidecars: bool = False
) -> tuple[list[Image], Format]:
    """Every image of a file. Those of a Zarr, and if `read_options` allows it other large ones, are still on disk.

    With `text`, what is not an image is read as rows of numbers. With `sidecars`, those are read too.
    """
    if formats.is_zarr(path):
        return formats.FORMATS["zarr"].codec.decode(path, read_options), formats.FORMATS["zarr"]
    with open_input(path) as stream:
        return read_stream(stream, read_options, text=text, sidecars=existing(path) if sidecars and path != "-" else {})


def read_images(path: str, read_options: ReadOptions, *, text: bool = False) -> tuple[list[Image], Format]:
    """`open_images`, for a caller that may load them whole."""
    images, format = open_images(path, read_options, text=text)
    check_loadable(path, images, read_options)
    return images, format


def check_loadable(path: str, images: Sequence[Image], read_options: ReadOptions) -> None:
    """Apply the limits to images that are still on disk, before they are loaded."""
    shapes = [image.shape for image in images if isinstance(image.data, Source) and image.data.reopenable]
    if shapes:
        read_options = read_options._replace(file_bytes=os.path.getsize(path) if os.path.isfile(path) else None)
        read_options.check_size(sum(math.prod(shape) // min(shape[-1], 4) for shape in shapes))


def read_stream(
    stream: BinaryIO, read_options: ReadOptions, *, text: bool = False, sidecars: Mapping[str, str] | None = None
) -> tuple[list[Image], Format]:
    format = format_of(stream)
    if format is None and text:
        from .formats.delimited_text import parse_rows

        rows = parse_rows(stream.read())
        return [Image(rows[..., None], "YXS", rows.dtype)], formats.FORMATS["npy"]
    if format is None:
        known = ", ".join(str(format) for format in formats.WRITABLE.values() if format.signature)
        raise InputError(f"it is not an image in a known format; convert it to one of {known}")
    codec, read_options = format.codec, read_options._replace(format=format, file_bytes=stream.seek(0, io.SEEK_END))
    if sidecars or read_options.axes:  # These speak of the pixels at their full size.
        read_options = read_options._replace(allowed_reduction=None)
    stream.seek(0)
    with explaining_damage(str(format)):
        images: list[Image] = codec.decode(stream, read_options)
        if not images or not all(min(image.shape) for image in images):
            raise ValueError("it has no pixels")
    if sidecars:
        from .sidecars.reading import with_sidecars

        plain = ReadOptions(read_options.max_megapixels or MOST_MEGAPIXELS, streaming=read_options.streaming)
        images[0] = with_sidecars(images[0], sidecars, lambda path: open_images(path, plain)[0][0])
    images = [as_read(image) for image in images]
    if read_options.axes and not format.is_array:
        images = [renamed(image, read_options.axes) for image in images]
    return images, format


def read_piece(path: str, read_options: ReadOptions, *, text: bool = False) -> Image:
    """A file that an option names, which must be one plane, or if `read_options` says so one volume. Errors name it."""
    with naming(path):
        images, _ = (open_images if read_options.streaming else read_images)(path, read_options, text=text)
        if sum(piece_count(image, read_options.volume) for image in images) > 1:
            raise InputError(f"it has {sum(image.plane_count for image in images)} pages; give a single image here")
        piece = first_piece(images[0], read_options.volume)
        return piece.ready_to_reread() if read_options.streaming else piece.loaded()
