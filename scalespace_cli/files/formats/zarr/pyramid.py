"""The smaller levels of an OME-Zarr: each pixel is the mean of those that it covers in the level above."""

import numpy as np

from ....image.blocks import grid
from ....image.lazy import StoredPixels
from ....support.arrays import Array, cast
from ....support.threads import parallel_map


def reduce_into(smaller: StoredPixels, larger: StoredPixels) -> None:
    edges = [_edges(large, small) for large, small in zip(larger.shape, smaller.shape, strict=True)]

    def fill(region: tuple[slice, ...]) -> None:
        own = [along[part.start : part.stop + 1] for along, part in zip(edges, region, strict=True)]
        values = larger.read(tuple(slice(along[0], max(along[-1], along[-2] + 1)) for along in own))
        known = np.isfinite(values)
        totals, counts = np.where(known, values, 0).astype(np.float64), known.astype(np.int32)
        for axis, along in enumerate(own):
            if len(along) - 1 != totals.shape[axis]:
                totals, counts = (np.add.reduceat(each, along[:-1] - along[0], axis) for each in (totals, counts))
        means = np.divide(totals, counts, out=np.full(totals.shape, np.nan), where=counts > 0)
        smaller.write(region, cast(means, smaller.dtype))

    parallel_map(fill, grid(smaller.shape, smaller.chunks))


def _edges(large: int, small: int) -> Array:
    """Where each small pixel starts among the large, and where the last ends. An odd length may round either way."""
    factor = max(round(large / small), 1)
    if small in (large // factor, -(-large // factor)):
        return np.minimum(np.arange(small + 1) * factor, large)
    return np.arange(small + 1) * large // small
