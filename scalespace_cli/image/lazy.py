"""Pixels that are not in memory: still on disk, or not yet computed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from ..arrays import Array

Region = tuple[slice | Array, ...]
"""A slice, or a list of indices, for each axis."""


class LazyPixels(ABC):
    shape: tuple[int, ...]
    dtype: np.dtype

    @abstractmethod
    def planes(self) -> Iterator[Array]:
        """Each plane in turn, with the last of the other axes running fastest."""

    @abstractmethod
    def load(self) -> Array:
        """All of them at once."""


class StoredPixels(LazyPixels):
    """Pixels on disk, of which any part can be read. They pickle as a path, so another process can read them too."""

    chunks: tuple[int, ...]
    """The size of the parts that are stored apart."""

    @abstractmethod
    def read(self, region: Region) -> Array: ...

    @abstractmethod
    def write(self, region: tuple[slice, ...], values: Array) -> None: ...

    def load(self) -> Array:
        return self.read((slice(None),) * len(self.shape))


class PlaneStream(LazyPixels):
    """Planes that are computed as they are asked for, and so can be gone through only once."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype, planes: Iterator[Array]) -> None:
        self.shape, self.dtype = shape, dtype
        self._planes: Iterator[Array] | None = planes

    def planes(self) -> Iterator[Array]:
        planes, self._planes = self._planes, None
        assert planes is not None, "a stream of planes was read twice"
        return planes

    def load(self) -> Array:
        return gather(self.planes(), self.shape)


def gather(planes: Iterator[Array], shape: tuple[int, ...]) -> Array:
    """The next planes, as many as fill `shape`. Some may be whole numbers and others floats."""
    plane = next(planes)
    if plane.size == np.prod(shape):
        return plane.reshape(shape)
    whole = np.empty(shape, plane.dtype)
    for position, index in enumerate(np.ndindex(shape[: len(shape) - plane.ndim])):
        plane = next(planes) if position else plane
        whole = whole.astype(np.result_type(whole, plane), copy=False)
        whole[index] = plane
    return whole
