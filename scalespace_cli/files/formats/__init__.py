"""The table of file formats: how each is recognised, and what it can hold. This file loads no codec.

Each format's module has two functions:

    decode(stream, admit) -> list[Picture]      calls `admit(pixels)` with the header's claim before decoding
    encode(stream, pages, count, encoding)      `pages` already fit the format, and may be made on demand

Zarr is a folder, so its two take a path instead of a stream.
"""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from ...words import choose

Admit = Callable[[int], None]
HEAD_BYTES = 32
COMPRESSIONS = ("none", "deflate", "lzw", "zstd")


@dataclass(frozen=True)
class Encoding:
    quality: int | None = None
    compression: int | str | None = None
    """An effort from 0 to 9, or one of COMPRESSIONS."""
    leading: tuple[int, ...] = ()
    """The axes that the pages form in an array file, if not simply one."""
    labels: tuple[str, ...] = ()
    """Of all the pages, for a format that lists them before the first."""

    def page_axes(self, count: int) -> tuple[int, ...]:
        return self.leading or ((count,) if count > 1 else ())


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    signature: bytes
    bits: int | None = 8
    """The deepest unsigned integers that it holds; None for any type and any channels."""
    alpha: bool = True
    cmyk: bool = False
    pages: bool = False
    profile: bool = True
    longest: int = 2**31 - 1
    """The most pixels along a side."""
    settings: tuple[str, ...] = ()

    @property
    def is_array(self) -> bool:
        return self.name in ("npy", "zarr")

    @property
    def codec(self) -> ModuleType:
        return import_module(f".{self.name}", __name__)


_PNG, _JPEG, _TIFF, _WEBP = rb"\x89PNG\r\n\x1a\n", rb"\xff\xd8\xff", rb"II[*+]\0|MM\0[*+]", rb"RIFF....WEBP"
_BMP = rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0"  # With the size of its header, since text may begin "BM".
_QUALITY, _EFFORT = ("quality",), ("compression",)

FORMATS = {
    format.name: format
    for format in (
        Format("png", (".png", ".apng"), _PNG, 16, pages=True, settings=_EFFORT),
        Format("jpeg", (".jpg", ".jpeg", ".jfif"), _JPEG, alpha=False, cmyk=True, longest=65500, settings=_QUALITY),
        Format("tiff", (".tif", ".tiff"), _TIFF, None, cmyk=True, pages=True, settings=_EFFORT),
        Format("bmp", (".bmp", ".dib"), _BMP, profile=False),
        Format("webp", (".webp",), _WEBP, pages=True, longest=16383, settings=_QUALITY + _EFFORT),
        Format("gif", (".gif",), rb"GIF8[79]a", pages=True, profile=False, longest=65535),
        Format("pnm", (".pnm", ".pgm", ".ppm", ".pbm"), rb"P[1-6]\s+[#0-9]", 16, alpha=False, profile=False),
        Format("npy", (".npy",), rb"\x93NUMPY", None, cmyk=True, pages=True, profile=False),
        Format("zarr", (".zarr",), rb"(?!)", None, cmyk=True, pages=True, profile=False),
    )
}
_BY_SUFFIX = {suffix: format for format in FORMATS.values() for suffix in format.suffixes}


FOREIGN = (".avif", ".exr", ".hdr", ".heic", ".heif", ".j2k", ".jp2", ".jxl", ".pfm", ".psd", ".qoi", ".tga")
"""Images that cannot be read here. In a folder they must not pass for other files, least of all in a golden check."""


def for_drawing(path: str) -> Format:
    """Of a sheet or a difference picture."""
    return by_name(os.path.splitext(path)[1] or "png")


def by_content(head: bytes) -> Format | None:
    return next((format for format in FORMATS.values() if re.match(format.signature, head, re.DOTALL)), None)


def by_suffix(path: str) -> Format | None:
    return _BY_SUFFIX.get(os.path.splitext(path.rstrip("/"))[1].lower())


def is_zarr(path: str) -> bool:
    return any(os.path.isfile(os.path.join(path, name)) for name in ("zarr.json", ".zarray"))


def by_name(name: str) -> Format:
    """A format's name, or any of its suffixes."""
    names = {**FORMATS, **{suffix[1:]: format for suffix, format in _BY_SUFFIX.items()}}
    return names[choose(name.lstrip("."), names, "format")]
