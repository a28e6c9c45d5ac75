"""A Zarr array as an image's pixels, whatever order it keeps its axes in."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ....image.axes import reordered
from ....image.lazy import Region, StoredPixels, gather
from ....image.model import Image
from ....image.nodata import is_nodata, with_nan
from ....support.arrays import Array
from ....support.errors import InputError, needing_extra
from ....support.out_of_memory import shortage
from ..npy import as_numbers, check_header

with needing_extra("cluster", "Zarr"):
    import zarr

__all__ = ["ZarrPixels", "is_array", "node", "open_array", "write_planes", "zarr"]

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


def open_array(path: str) -> "zarr.Array[Any]":
    try:
        array = zarr.open_array(os.path.abspath(path), mode="r")  # Absolute, for a cluster's workers.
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


class ZarrPixels(StoredPixels):
    def __init__(self, array: "zarr.Array[Any]", stored_axes: str, axes: str, nodata: Sequence[float] = ()) -> None:
        self._array, self._stored_axes, self._axes, self._nodata = array, stored_axes, axes, nodata
        self.shape = self._in_order(array.shape)
        self.chunks = self._in_order(array.shards or array.chunks)
        self.dtype = as_numbers(np.empty(0, array.dtype)).dtype

    def _in_order(self, sizes: tuple[int, ...]) -> tuple[int, ...]:
        by_axis = dict(zip(self._stored_axes, sizes, strict=True))
        return tuple(by_axis.get(axis, 1) for axis in self._axes)

    def _as_stored(self, region: Region) -> Any:
        by_axis = dict(zip(self._axes, region, strict=False))
        return tuple(by_axis.get(axis, slice(None)) for axis in self._stored_axes)

    def read(self, region: Region) -> Array:
        try:
            values = as_numbers(np.asarray(self._array.oindex[self._as_stored(region)]))
        except Exception as error:  # Codecs raise every kind of error on damaged data.
            if shortage(error):
                raise
            raise InputError(f"one of its chunks is damaged ({error}); get a whole copy") from error
        values = reordered(values, self._stored_axes, self._axes)
        if not self._nodata:
            return values
        return with_nan(values, np.logical_or.reduce([is_nodata(values, marker) for marker in self._nodata]))

    def write(self, region: tuple[slice, ...], values: Array) -> None:
        self._array[self._as_stored(region)] = reordered(np.asarray(values), self._axes, self._stored_axes)

    def planes(self) -> Iterator[Array]:
        within = len(self._axes.removesuffix("XS").removesuffix("Y"))
        for region in _slabs(self.shape[:within], self.chunks):
            slab = self.read(region)
            yield from (slab[index] for index in np.ndindex(slab.shape[:within]))


def _slabs(lengths: tuple[int, ...], chunks: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    """The shortest runs of planes that are whole chunks, so that no chunk is decoded or written twice."""
    thick = next((axis for axis, length in enumerate(lengths) if min(length, chunks[axis]) > 1), len(lengths))
    for index in np.ndindex(lengths[:thick]):
        before = tuple(slice(position, position + 1) for position in index)
        if thick == len(lengths):
            yield before
            continue
        for start in range(0, lengths[thick], chunks[thick]):
            yield (*before, slice(start, min(start + chunks[thick], lengths[thick])))


def write_planes(target: StoredPixels, image: Image) -> None:
    planes = image.planes()
    for region in _slabs(image.shape[: len(image.plane_axes)], target.chunks):
        shape = (*(part.stop - part.start for part in region), *image.shape[len(region) :])
        target.write(region, gather(planes, shape))
