"""A smaller copy of a source, for overviews and pyramids: each pixel is the mean of the known pixels that it covers."""

import math
from collections.abc import Sequence

import numpy as np

from ..support.arrays import Array
from .geometry import Window
from .sources import Source


class Shrunk(Source):
    def __init__(self, source: Source, shape: Sequence[int]) -> None:
        self._source, self._edges = source, list(map(_edges, source.shape, shape))
        factors = [max(round(large / small), 1) for large, small in zip(source.shape, shape, strict=True)]
        chunks = [-(-chunk // factor) for chunk, factor in zip(source.chunks, factors, strict=True)]
        super().__init__(shape, np.result_type(source.dtype, np.float32), chunks)
        self.inherit(source)
        self.read_amplification *= math.prod(factors)

    def read(self, window: Window) -> Array:
        edges = [along[part.start : part.stop + 1] for along, part in zip(self._edges, window, strict=True)]
        values = self._source.read(tuple(slice(int(each[0]), int(max(each[-1], each[-2] + 1))) for each in edges))
        with np.errstate(invalid="ignore", over="ignore"):
            means = _means(values, edges, self.dtype)
            if np.isfinite(means).all():
                return means
            known, precise = np.isfinite(values), np.dtype(np.float64)
            means = _means(np.where(known, values, 0), edges, precise) / _means(known, edges, precise)
        return means.astype(self.dtype)


def _edges(large: int, small: int) -> Array:
    """Where each small pixel starts among the large ones, and where the last ends. Odd lengths round either way."""
    factor = max(round(large / small), 1)
    if small in (large // factor, -(-large // factor)):
        return np.minimum(np.arange(small + 1) * factor, large)
    return np.arange(small + 1) * large // small


def _means(values: Array, edges: Sequence[Array], real: np.dtype) -> Array:
    for axis, along in enumerate(edges):
        counts, lines = np.maximum(np.diff(along), 1), np.moveaxis(values, axis, 0)
        if len(counts) == len(lines):
            continue
        step = int(counts[0])
        if (np.diff(along)[:-1] == step).all() and counts[-1] <= step:  # Several times as fast as `reduceat`.
            sums = lines[::step].astype(real)
            for offset in range(1, step):
                sums[: len(lines[offset::step])] += lines[offset::step]
        else:
            sums = np.add.reduceat(lines, along[:-1] - along[0], dtype=real)
        sums /= counts.astype(real).reshape(-1, *[1] * (values.ndim - 1))
        values = np.moveaxis(sums, 0, axis)
    return values.astype(real, copy=False)
