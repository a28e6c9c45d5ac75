"""Finds the files to sweep, and tells whether a folder has changed."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

_SUFFIXES = "avif avifs bmp gif heic heif hif j2k jp2 jpeg jpg jxl lsm mpo pam pbm pgm png ppm psd stk tif tiff webp"


def find(folder: Path) -> Iterator[Path]:
    """Yields the pictures, and the Zarr arrays of two or more axes."""
    for path in sorted(folder.iterdir()):
        if path.is_file():
            if path.suffix[1:].lower() in _SUFFIXES.split():
                yield path
        elif (shape := _zarr_shape(path)) is None:
            yield from find(path)
        elif len(shape) >= 2 and not path.name.endswith(("_bnds", "_bounds")):  # CF's bounds are coordinates.
            yield path


def _zarr_shape(folder: Path) -> list[int] | None:
    for name in (".zarray", "zarr.json"):
        if (folder / name).exists():
            return json.loads((folder / name).read_text()).get("shape")
    return None


def side_files(path: Path) -> list[Path]:
    names = [path.name + suffix for suffix in (".msk", ".ovr", ".msk.ovr", ".aux.xml")]
    names += [path.stem + suffix for suffix in (".tfw", ".jgw", ".pgw", ".wld", ".rpb")]
    return [side for name in names if (side := path.with_name(name)).exists()]


def snapshot(folder: Path) -> dict[Path, tuple[int, bytes] | None]:
    return {
        path: (path.stat().st_mtime_ns, hashlib.sha256(path.read_bytes()).digest()) if path.is_file() else None
        for path in folder.rglob("*")
    }
