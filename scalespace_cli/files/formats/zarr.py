"""Zarr arrays, laid out like `.npy`. Here they are whole; `batch.chunked` streams those that must be."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...errors import InputError, needing_extra
from ..atomic import is_stream, output_folder
from ..picture import Picture
from . import Admit, Encoding, is_zarr, npy

with needing_extra("cluster", "Zarr"):
    import zarr


def open_array(path: str, writable: bool = False) -> "zarr.Array[Any]":
    try:
        return zarr.open_array(path, mode="r+" if writable else "r")
    except (ValueError, KeyError, TypeError, OSError) as error:
        raise InputError(
            "it is not a readable Zarr array; if it is a group, name one of the arrays inside it"
        ) from error


def read(array: "zarr.Array[Any]", region: Any) -> np.ndarray:
    try:
        return np.asarray(array.oindex[region])
    except (RuntimeError, ValueError) as error:
        raise InputError(f"one of its chunks is damaged ({error}); get a whole copy") from error


@contextmanager
def create_array(
    path: str, shape: tuple[int, ...], dtype: np.dtype, chunks: Any, attributes: dict[str, Any]
) -> Iterator[str]:
    """The path of an empty array to fill. Missing chunks read as zeros, so it gets its name only when whole."""
    if is_stream(path):
        raise InputError("a Zarr array is a folder, and cannot be piped; give it a name")
    if os.path.lexists(path) and not is_zarr(path) and not (os.path.isdir(path) and not os.listdir(path)):
        raise InputError(f"{path} is not a Zarr array, so it is not replaced by one; choose another name")
    if is_zarr(path):
        open_array(path)  # A group would take all its arrays with it.
    with output_folder(path) as folder:
        zarr.create_array(folder, shape=shape, dtype=dtype, chunks=chunks, attributes=attributes)
        yield folder


def decode(path: str, admit: Admit) -> list[Picture]:
    array = open_array(path)
    admit(npy.check_header(array.shape, array.dtype))
    return npy.to_pages(read(array, ...))


def encode(path: str, pages: Iterable[Picture], count: int, encoding: Encoding) -> None:
    arrays = (page.as_array() for page in pages)
    first, leading = next(arrays), encoding.page_axes(count)
    chunks = (*[1] * len(leading), *(min(length, 1024) for length in first.shape))
    with create_array(path, (*leading, *first.shape), first.dtype, chunks, {}) as folder:
        target = open_array(folder, writable=True)
        for position, index in enumerate(np.ndindex(leading)):
            target[index or ...] = next(arrays) if position else first
