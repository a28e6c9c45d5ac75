"""Pixels that are not in memory: still on disk, or not yet computed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from ..support.arrays import Array
from ..support.threads import parallel_in_order, spans

Result = TypeVar("Result")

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


class RowStream(LazyPixels):
    """One plane, whose rows are made as they are asked for, by any number of threads at once.

    A decoder's stream feeds a filter's, and that an encoder. While one thread decodes, the others filter and encode.
    """

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype, make: Callable[[slice], Array], band: int = 1) -> None:
        self.shape, self.dtype, self._make = shape, dtype, make
        self.band = band
        """How many rows are worth making at once."""
        self._whole: Array | None = None

    def __getitem__(self, rows: slice) -> Array:
        return self._make(slice(*rows.indices(self.shape[0])[:2])) if self._whole is None else self._whole[rows]

    def planes(self) -> Iterator[Array]:
        yield self.load()

    def load(self) -> Array:
        if self._whole is None:
            self._whole = self[:]
            del self._make  # It may hold a whole input.
        return self._whole


def in_strips(
    plane: Array | RowStream,
    strips: Sequence[slice],
    work: Callable[[slice, Array], Result],
    deliver: Callable[[Result], None],
    rows_above: int = 0,
) -> None:
    """`work` on each strip and its rows, on all threads, and `deliver` the results in order."""
    together = -(-plane.band * len(strips) // plane.shape[0]) if isinstance(plane, RowStream) else 1

    def work_on_band(band: Sequence[slice]) -> list[Result]:
        top = max(band[0].start - rows_above, 0)
        rows = plane[top : band[-1].stop]
        return [work(strip, rows[max(strip.start - rows_above, 0) - top : strip.stop - top]) for strip in band]

    for_each_band = [strips[group] for group in spans(len(strips), together)]
    parallel_in_order(work_on_band, for_each_band, lambda results: list(map(deliver, results)))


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
