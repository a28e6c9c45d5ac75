"""A Zarr array as an image's pixels, whatever order it keeps its axes in."""

import json
import math
import os
from typing import Any

import numpy as np

from ....image.axes import reordered
from ....support.arrays import Array, cast
from ....support.errors import InputError, needing_extra
from ....support.out_of_memory import shortage
from ....windows import scheduler
from ....windows.decoding import ChunkedSource
from ....windows.geometry import Window
from ....windows.scheduler import Sink
from ....windows.sources import ArrayOrSource
from ..npy import as_numbers, check_header
from .event_loop import run_here
from .packing import Packing

with needing_extra("cluster", "Zarr"):
    import zarr

__all__ = ["ZarrPixels", "has_fill_value", "is_array", "node", "open_array", "zarr"]

MOST_CHUNKS = 10_000_000


def node(path: str) -> dict[str, Any]:
    """What zarr.json says of an array or group, or as much of that as format 2 has files for."""
    try:
        for name in ("zarr.json", ".zattrs"):
            if os.path.isfile(file := os.path.join(path, name)):
                with open(file, "rb") as stream:
                    content = dict(json.load(stream))
                return content if name == "zarr.json" else {"zarr_format": 2, "attributes": content}
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"its {name} is damaged ({error}); get a whole copy") from error
    return {"zarr_format": 2}


def is_array(path: str) -> bool:
    return os.path.isfile(os.path.join(path, ".zarray")) or node(path).get("node_type") == "array"


def has_fill_value(path: str) -> bool:
    """Format 3 requires one, but GDAL writes null there for an integer map that has no no-data value."""
    return node(path).get("fill_value", 0) is not None


def _opened(path: str) -> "zarr.Array[Any]":
    """GDAL also leaves out the codecs of an uncompressed array."""
    stated = node(path)
    if stated.get("zarr_format") != 3 or (has_fill_value(path) and "codecs" in stated):
        return zarr.open_array(path, mode="r")
    defaults: dict[str, Any] = {"fill_value": 0, "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}]}
    store = zarr.storage.StorePath(zarr.storage.LocalStore(path, read_only=True))
    return zarr.Array.from_dict(store, defaults | {key: value for key, value in stated.items() if value is not None})


def open_array(path: str) -> "zarr.Array[Any]":
    try:
        array = _opened(os.path.abspath(path))  # Absolute, for a cluster's workers.
    except (ValueError, KeyError, TypeError, OSError) as error:
        raise InputError(f"it is not a readable Zarr array ({error}); get a whole copy, or its codec") from error
    check_header(array.shape, array.dtype)
    if min(array.chunks) < 1:
        raise InputError("its chunks are empty, so it is damaged; get a whole copy")
    count = math.prod(
        -(-length // size) for length, size in zip(array.shape, array.shards or array.chunks, strict=True)
    )
    if count > MOST_CHUNKS:
        raise InputError(f"it has {count:,} chunks, over the limit of {MOST_CHUNKS:,}; use larger chunks or shards")
    return array


class ZarrPixels(ChunkedSource):
    def __init__(self, array: "zarr.Array[Any]", stored_axes: str, axes: str, packing: Packing | None = None) -> None:
        self._array, self._stored_axes, self._axes, self._packing = array, stored_axes, axes, packing
        dtype = packing.dtype if packing else as_numbers(np.empty(0, array.dtype)).dtype
        super().__init__(self._in_order(array.shape), dtype, self._in_order(array.chunks))
        self.reopenable = True

    def _in_order(self, sizes: tuple[int, ...]) -> tuple[int, ...]:
        by_axis = dict(zip(self._stored_axes, sizes, strict=True))
        return tuple(by_axis.get(axis, 1) for axis in self._axes)

    def _as_stored(self, window: Window) -> Window:
        return tuple(window[self._axes.index(axis)] for axis in self._stored_axes)

    def decode(self, window: Window) -> Array:
        try:
            values = as_numbers(np.asarray(run_here(self._array.async_array.getitem(self._as_stored(window)))))
        except Exception as error:  # Codecs raise every kind of error on damaged data.
            if shortage(error):
                raise
            raise InputError(f"one of its chunks is damaged ({error}); get a whole copy") from error
        values = reordered(values, self._stored_axes, self._axes)
        return self._packing.unpack(values) if self._packing else values

    def fill(self, pixels: ArrayOrSource) -> None:
        """Each window is made of whole chunks or shards, so whichever thread or machine makes it also writes it."""
        scheduler.stream_to_sink(pixels, Sink(self._in_order(self._array.shards or self._array.chunks), self._write))

    def _write(self, window: Window, pixels: Array) -> None:
        stored = reordered(cast(pixels, self.dtype), self._axes, self._stored_axes)
        run_here(self._array.async_array.setitem(self._as_stored(window), stored))
