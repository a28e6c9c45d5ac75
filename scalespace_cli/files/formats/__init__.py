"""Finding a format by content or by name. Each has an entry in `registry.py`, and a module that loads on use."""

import os
import re
from contextlib import suppress

from ...support.parsing import choose
from .protocol import Encoding, Format, ReadOptions
from .registry import REGISTRY

__all__ = ["Encoding", "Format", "ReadOptions"]

HEAD_BYTES = 48
COMPRESSIONS = ("none", "deflate", "lzw", "zstd")

ZARR_FILE = re.compile(r"zarr\.json|\.z[a-z]+|c?[\d.]*")
"""The names of an array's own files and folders: its metadata, and its chunks."""

FORMATS = {format.name: format for format in REGISTRY}
WRITABLE = {name: format for name, format in FORMATS.items() if format.writable}
_BY_SUFFIX = {suffix: format for format in REGISTRY for suffix in format.suffixes}


def for_drawing(path: str) -> Format:
    """The format of a contact sheet or a diff image."""
    return by_name(os.path.splitext(path)[1] or "png")


def by_content(head: bytes) -> Format | None:
    signed = (format for format in FORMATS.values() if format.signature)
    return next((format for format in signed if re.match(format.signature or b"", head, re.DOTALL)), None)


def by_suffix(path: str) -> Format | None:
    stem, suffix = os.path.splitext(path.rstrip("/").lower())
    return _BY_SUFFIX.get(os.path.splitext(stem)[1] + suffix) or _BY_SUFFIX.get(suffix)


def by_name(name: str) -> Format:
    """A format to write, by its name or any of its suffixes."""
    names = WRITABLE | {suffix[1:]: format for suffix, format in _BY_SUFFIX.items() if format.writable}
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


def is_zarr_axis(path: str) -> bool:
    """Whether it is an array of at most one dimension in a group, as coordinates and grid mappings are."""
    if not any(os.path.isfile(os.path.join(path, os.pardir, name)) for name in ("zarr.json", ".zgroup")):
        return False
    for name in ("zarr.json", ".zarray"):
        with suppress(OSError), open(os.path.join(path, name), "rb") as file:
            return bool(re.search(rb'"shape"\s*:\s*\[[\d\s]*]', file.read()))
    return False
