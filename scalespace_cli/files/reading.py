"""From a path to pictures: upright, by content, and with one clear line for whatever is wrong."""

import io
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np

from ..errors import InputError, naming
from . import formats
from .formats import Format
from .picture import Picture

_ORIENTATION = 274
# For each EXIF orientation: whether to swap the axes, and then which to reverse.
_TURNS = {
    2: (False, (1,)),
    3: (False, (0, 1)),
    4: (False, (0,)),
    5: (True, ()),
    6: (True, (1,)),
    7: (True, (0, 1)),
    8: (True, (0,)),
}


@dataclass(frozen=True)
class Limits:
    max_megapixels: float = 1000
    reserve: Callable[[int], None] | None = None
    """Told the number of pixels before they are decoded; it may wait until memory is free."""

    def admit(self, pixels: int) -> None:
        if pixels > self.max_megapixels * 1e6:
            raise InputError(
                f"it claims {pixels / 1e6:,.6g} megapixels, over the limit of {self.max_megapixels:g}; "
                "if that is right, raise --max-megapixels"
            )
        if self.reserve:
            self.reserve(pixels)


@contextmanager
def open_input(path: str) -> Iterator[BinaryIO]:
    """A stream that can seek, also for `-` and for pipes."""
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in; pipe an image, or name a file")
        yield io.BytesIO(sys.stdin.buffer.read())
        return
    with open(path, "rb") as stream:
        yield stream if stream.seekable() else io.BytesIO(stream.read())


def format_of(stream: BinaryIO) -> Format | None:
    head = stream.read(formats.HEAD_BYTES)
    stream.seek(0)
    if not head:
        raise InputError("it is empty; check whatever wrote it")
    if head.startswith(b"version https://git-lfs"):
        raise InputError("it is only a Git LFS pointer; run git lfs pull")
    return formats.by_content(head)


def read_pages(path: str, limits: Limits, tables: bool = False) -> tuple[list[Picture], Format]:
    """Every page of a file. With `tables`, what is not an image is read as a text table of numbers."""
    if formats.is_zarr(path):
        return formats.FORMATS["zarr"].codec.decode(path, limits.admit), formats.FORMATS["zarr"]
    with open_input(path) as stream:
        format = format_of(stream)
        if format is None and tables:
            from .tables import parse_table

            table = parse_table(stream.read())
            return [Picture(table[..., None], table.dtype)], formats.FORMATS["npy"]
        if format is None:
            known = ", ".join(name.upper() for name in formats.FORMATS)
            raise InputError(f"it is not an image in a known format; convert it to one of {known}")
        codec = format.codec
        try:
            pages: list[Picture] = codec.decode(stream, limits.admit)
            if not pages or not all(page.pixels.size for page in pages):
                raise ValueError("it has no pixels")
            return [_upright(page) for page in pages], format
        except (InputError, MemoryError):
            raise
        except Exception as error:  # Decoders raise every kind of error on damaged data.
            raise InputError(
                f"it is a damaged or truncated {format.name.upper()} ({_cause(error)}); get a whole copy"
            ) from error


def _cause(error: Exception) -> str:
    if isinstance(error, EOFError):
        return "it ends too soon"
    # An error with several arguments, as from the parser of NumPy's headers, would print as a raw tuple.
    if "cannot identify" in str(error) or str(error) == repr(error.args):
        return "its header is unreadable"
    return str(error) or type(error).__name__


def read_picture(path: str, limits: Limits, tables: bool = False) -> Picture:
    """A file that an option names, which must have one page. Errors name the file."""
    with naming(path):
        pages, _ = read_pages(path, limits, tables)
        if len(pages) > 1:
            raise InputError(f"it has {len(pages)} pages; give a single image here")
        return pages[0]


def _upright(page: Picture) -> Picture:
    """Apply the EXIF orientation and clear it. The EXIF thumbnail goes too: it shows the unfiltered picture."""
    metadata, pixels = page.metadata, page.pixels
    if metadata.resolution and not all(math.isfinite(value) and 0.1 < value < 1e7 for value in metadata.resolution):
        metadata = replace(metadata, resolution=None)
    if metadata.exif:
        from .formats.pillow import Image

        exif, orientation, remaining = Image.Exif(), 1, None
        with suppress(Exception):  # Broken EXIF is common, and no reason to refuse the pixels.
            exif.load(metadata.exif)
            orientation = int(exif.pop(_ORIENTATION, 1))
            remaining = exif.tobytes().removeprefix(b"Exif\0\0") if exif else None
        swap, reverse = _TURNS.get(orientation, (False, ()))
        pixels = np.flip(pixels.swapaxes(0, 1) if swap else pixels, reverse)
        resolution = metadata.resolution[::-1] if swap and metadata.resolution else metadata.resolution
        metadata = replace(metadata, exif=remaining, resolution=resolution)
    return replace(page, pixels=pixels, metadata=metadata)
