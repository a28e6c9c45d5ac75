"""What is known of a format, and what its decoder and encoder are told.

A format's module has two functions, or only the first:

    decode(stream, read_options) -> list[Image]     calls `check_size` with the header's claim before decoding
    encode(stream, images, encoding)                `images` already fit the format, and their pixels are made on demand

A format that is a folder takes a path instead of a stream.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from ...support.errors import InputError
from ..metadata.kinds import Content

MOST_MEGAPIXELS = 1000
MOST_FRAMES = 100_000
# Deflate packs at most 8,256 pixels in a byte. Past this, a large picture is blank, or is not there at all.
_MOST_PIXELS_A_BYTE, _ALWAYS_PLAUSIBLE = 20_000, 32e6


class Format(NamedTuple):
    """An entry in the registry."""

    name: str
    suffixes: tuple[str, ...]
    signature: bytes | None
    """A pattern for its first bytes."""
    holds: frozenset[Content] = frozenset()
    bits: int | None = 8
    """The deepest unsigned integers that it holds; None for any type and any samples."""
    alpha: bool = True
    models: tuple[str, ...] = ()
    """The colour models that it holds besides grey and RGB."""
    frames: bool = False
    """Whether an image may have several planes."""
    series: bool = False
    """Whether a file may have several images."""
    takes_windows: bool = False
    """Whether its encoder writes an image without holding it."""
    is_array: bool = False
    is_folder: bool = False
    is_text: bool = False
    """Whether it is a table of numbers, which is no image to a command that does not ask for one."""
    longest: int = 2**31 - 1
    """The most pixels along a side."""
    floats: bool = False
    """Whether it holds float32 beside those integers."""
    settings: tuple[str, ...] = ()
    writable: bool = True
    module: str | None = None
    """If it is not named as the format is."""

    @property
    def family(self) -> str:
        """OME-TIFF is a TIFF, and shares its module."""
        return self.module or self.name

    @property
    def codec(self) -> ModuleType:
        return import_module(f".{self.family}", __package__)

    def __str__(self) -> str:
        return self.name.upper()


class ReadOptions(NamedTuple):
    """What a decoder is told."""

    max_megapixels: float | None = None
    """Only if the user gave a limit, and so vouches for any claim within it."""
    axes: str | None = None
    """The user's letters for the axes."""
    volume: bool = False
    reserve: Callable[[int], None] | None = None
    """Told the number of pixels before they are decoded; it may wait until memory is free."""
    streaming: bool = False
    """Whether large pixels may stay in the file, as a `Source`. Damage then shows only when it is reached.

    If that source is `reopenable`, only the size of a chunk has been checked. See `check_loadable`.
    """
    format: Format | None = None
    file_bytes: int | None = None
    allowed_reduction: Callable[[int, int], float] | None = None
    """Given the upright height and width, by how much the picture may be shrunk as it is decoded.

    A decoder that does so states the full size in `Metadata.size_as_read`, and its factor in `Metadata.pixel_ratio`.
    """

    def check_size(self, pixels: int, frames: int = 1) -> None:
        """Refuse an image of so many `pixels` in each frame if it is over the limits, and reserve memory for it."""
        pixels, limit = pixels * frames, self.max_megapixels or MOST_MEGAPIXELS
        if frames > MOST_FRAMES:
            raise InputError(f"it has {frames:,} frames, over the limit of {MOST_FRAMES:,}; split it")
        if pixels > limit * 1e6:
            raise InputError(
                f"it claims {pixels / 1e6:,.6g} megapixels, over the limit of {limit:g}; "
                "if that is right, raise --max-megapixels"
            )
        likely = max(_ALWAYS_PLAUSIBLE, _MOST_PIXELS_A_BYTE * (self.file_bytes or pixels))
        if pixels > likely and self.max_megapixels is None:
            raise InputError(
                f"it claims {pixels / 1e6:,.6g} megapixels, too many for its {self.file_bytes:,} bytes; "
                f"if it really is blank, add --max-megapixels {MOST_MEGAPIXELS}"
            )
        if self.reserve:
            self.reserve(pixels)


@dataclass
class Encoding:
    """What an encoder is told, and where it tells what it could not keep."""

    format: Format
    quality: int | None = None
    compression: int | str | None = None
    """An effort from 0 to 9, or one of COMPRESSIONS."""
    tile: int | None = None
    """The side of a TIFF's tiles or of a Zarr's chunks. 0 asks for strips."""
    like_input: bool = False
    """Whether lossy coding is to be the input's. `quality` is then the nearest equivalent, if the input was lossy."""
    folder: str | None = None
    """The output's, in which there is likely to be room for a temporary file as large."""
    in_place: bool = False
    """Whether the output replaces its input, so that what is left out is gone for good."""
    dropped: set[Content] = field(default_factory=set)
    """What the format can hold, but this file could not."""
    stale: list[str] = field(default_factory=list)
    """The names of what was left out because it no longer describes the pixels."""
    warn: Callable[[str], None] = lambda text: None

    def keep_only(self, contents: frozenset[Content]) -> None:
        self.dropped |= set(Content) - contents
