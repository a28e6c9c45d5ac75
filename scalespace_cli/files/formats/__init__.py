"""The table of file formats: how each is recognised, and what it can hold. This file loads no codec.

A format is a row of the table, and a module with two functions:

    decode(stream, reading) -> list[Image]      calls `reading.admit` with the header's claim before decoding
    encode(stream, images, encoding)            `images` already fit the row, and their planes are made on demand

A format that is a folder takes a path instead of a stream.
"""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType

from ...errors import InputError
from ...words import choose
from ..contents import Content

HEAD_BYTES = 32
COMPRESSIONS = ("none", "deflate", "lzw", "zstd")


@dataclass(frozen=True)
class Format:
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
    is_array: bool = False
    is_folder: bool = False
    is_text: bool = False
    """Whether it is a table of numbers, which is no image to a command that does not ask for one."""
    longest: int = 2**31 - 1
    """The most pixels along a side."""
    settings: tuple[str, ...] = ()

    @property
    def family(self) -> str:
        """The name of its module. OME-TIFF is a TIFF."""
        return "text" if self.is_text else self.name.removeprefix("ome-")

    @property
    def codec(self) -> ModuleType:
        return import_module(f".{self.family}", __name__)

    def __str__(self) -> str:
        return self.name.upper()


@dataclass(frozen=True)
class Reading:
    """What a decoder is told."""

    max_megapixels: float = 1000
    axes: str | None = None
    """The user's letters for the axes."""
    volume: bool = False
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


@dataclass
class Encoding:
    """What an encoder is told, and where it tells what it could not keep."""

    format: Format
    quality: int | None = None
    compression: int | str | None = None
    """An effort from 0 to 9, or one of COMPRESSIONS."""
    dropped: set[Content] = field(default_factory=set)
    """What the format can hold, but this file could not."""
    untrue: list[str] = field(default_factory=list)
    """The names of what was left out because it no longer describes the pixels."""
    warn: Callable[[str], None] = lambda text: None

    def keep_only(self, contents: frozenset[Content]) -> None:
        self.dropped |= set(Content) - contents


_PNG, _JPEG, _TIFF, _WEBP = rb"\x89PNG\r\n\x1a\n", rb"\xff\xd8\xff", rb"II[*+]\0|MM\0[*+]", rb"RIFF....WEBP"
_BMP = rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0"  # With the size of its header, since text may begin "BM".
_QUALITY, _EFFORT = ("quality",), ("compression",)

_DPI, _TIMING = frozenset({Content.RESOLUTION}), frozenset({Content.TIMING})
_PHOTO = frozenset({Content.PROFILE, Content.EXIF})
_IN_TIFF = frozenset(Content) - {Content.EXIF, Content.TIMING, Content.ATTRIBUTES, Content.LABEL_IMAGES}
_IN_ZARR = frozenset(
    {Content.AXES, Content.CALIBRATION, Content.CHANNEL_NAMES, Content.ATTRIBUTES, Content.LABEL_IMAGES, Content.NODATA}
)


def _tiff(name: str, suffixes: tuple[str, ...], signature: bytes | None) -> Format:
    models = ("cmyk", "lab")
    return Format(name, suffixes, signature, _IN_TIFF, None, models=models, frames=True, series=True, settings=_EFFORT)


def _zarr(name: str, suffix: str) -> Format:
    return Format(
        name, (suffix,), None, _IN_ZARR, None, models=("cmyk",), frames=True, series=True, is_array=True, is_folder=True
    )


FORMATS = {
    format.name: format
    for format in (
        Format("png", (".png", ".apng"), _PNG, _PHOTO | _DPI | _TIMING, 16, frames=True, settings=_EFFORT),
        Format(
            "jpeg",
            (".jpg", ".jpeg", ".jfif"),
            _JPEG,
            _PHOTO | _DPI,
            alpha=False,
            models=("cmyk",),
            longest=65500,
            settings=_QUALITY,
        ),
        _tiff("tiff", (".tif", ".tiff", ".btf", ".tf8"), _TIFF),
        _tiff("ome-tiff", (".ome.tif", ".ome.tiff", ".ome.btf"), None),
        Format("bmp", (".bmp", ".dib"), _BMP, _DPI),
        Format("webp", (".webp",), _WEBP, _PHOTO | _TIMING, frames=True, longest=16383, settings=_QUALITY + _EFFORT),
        Format("gif", (".gif",), rb"GIF8[79]a", _TIMING, frames=True, longest=65535),
        Format("pnm", (".pnm", ".pgm", ".ppm", ".pbm"), rb"P[1-6]\s+[#0-9]", bits=16, alpha=False),
        Format("npy", (".npy",), rb"\x93NUMPY", bits=None, models=("cmyk",), frames=True, is_array=True),
        Format("csv", (".csv",), None, bits=None, alpha=False, is_text=True),
        Format("tsv", (".tsv", ".txt"), None, bits=None, alpha=False, is_text=True),
        _zarr("zarr", ".zarr"),
        _zarr("ome-zarr", ".ome.zarr"),
    )
}
_BY_SUFFIX = {suffix: format for format in FORMATS.values() for suffix in format.suffixes}


FOREIGN = (".avif", ".exr", ".hdr", ".heic", ".heif", ".j2k", ".jp2", ".jxl", ".pfm", ".psd", ".qoi", ".tga")
"""Images that cannot be read here. In a folder they must not pass for other files, least of all in a golden check."""


def for_drawing(path: str) -> Format:
    """Of a sheet or a difference picture."""
    return by_name(os.path.splitext(path)[1] or "png")


def by_content(head: bytes) -> Format | None:
    signed = (format for format in FORMATS.values() if format.signature)
    return next((format for format in signed if re.match(format.signature or b"", head, re.DOTALL)), None)


def by_suffix(path: str) -> Format | None:
    stem, suffix = os.path.splitext(path.rstrip("/").lower())
    return _BY_SUFFIX.get(os.path.splitext(stem)[1] + suffix) or _BY_SUFFIX.get(suffix)


def by_name(name: str) -> Format:
    """A format's name, or any of its suffixes."""
    names = {**FORMATS, **{suffix[1:]: format for suffix, format in _BY_SUFFIX.items()}}
    return names[choose(name.lstrip("."), names, "format")]


def is_zarr(path: str) -> bool:
    """Whether the folder is one input. A group of format 2 is so only if it is an OME-Zarr; else it is a folder."""
    if any(os.path.isfile(os.path.join(path, name)) for name in ("zarr.json", ".zarray")):
        return True
    try:
        with open(os.path.join(path, ".zattrs"), "rb") as file:
            return bool(re.search(rb'"(multiscales|bioformats2raw\.layout|plate|well)"\s*:', file.read()))
    except (OSError, ValueError):
        return False
