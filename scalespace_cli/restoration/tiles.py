"""Restoring a large picture in overlapping tiles, which fit the caches and share out among threads."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..filters.extension import Extension
from ..support.arrays import Array
from ..support.progress import Progress, map_with_progress
from ..support.threads import limit_threads, spans, thread_count
from .observation import Observation
from .padded_grid import continues

_SIDE = {2: 768, 3: 192}  # By the number of axes.
_SAMPLES_AT_ONCE = 12_000_000  # A solver needs about 70 bytes for each.


def restore_in_tiles(
    seen: Observation,
    psf: Array,
    extension: Extension,
    solve: Callable[[Observation, Progress], Array],
    progress: Progress,
) -> None:
    """In place. `solve` takes what lies outside a tile as unknown, which spoils only the margin that is cut off."""
    size, repeats = seen.planes.shape[1:], continues(extension, psf)
    margins = [extent + 16 for extent in psf.shape]
    cuts = (spans(length, max(_SIDE[len(size)], 4 * margin)) for length, margin in zip(size, margins, strict=True))
    cores = list(product(*cuts))
    result = np.empty_like(seen.planes)

    def restore_tile(place: tuple[slice, ...], advance: Progress) -> None:
        reads, crop = [], []
        for core, margin, length in zip(place, margins, size, strict=True):
            start, stop = core.start - margin, core.stop + margin
            start, stop = (start, stop) if repeats else (max(start, 0), min(stop, length))
            reads.append(extension.locate(np.arange(start, stop), length)[0])
            crop.append(slice(core.start - start, core.stop - start))
        result[:, *place] = solve(seen.part(slice(None), *np.ix_(*reads)), advance)[:, *crop]

    lengths = (core.stop - core.start + 3 * margin for core, margin in zip(cores[0], margins, strict=True))
    fitting = max(_SAMPLES_AT_ONCE // (len(seen.planes) * math.prod(lengths)), 1)
    with limit_threads(min(thread_count(), fitting) if len(cores) > fitting else None):
        map_with_progress(restore_tile, cores, progress)
    seen.planes[...] = result


def richest_part(worth: Array, shape: tuple[int, ...]) -> tuple[slice, ...]:
    """The part of at most `shape` that holds the most `worth`, to within a sixteenth of its size."""
    size, shape = worth.shape, tuple(map(min, shape, worth.shape))
    steps = [max(part // 16, 1) for part in shape]
    for axis, (part, step) in enumerate(zip(shape, steps, strict=True)):
        cells = np.add.reduceat(worth, range(0, size[axis], step), axis)
        worth = sliding_window_view(cells, part // step, axis).sum(axis=-1)
    corner = np.minimum(np.multiply(np.unravel_index(worth.argmax(), worth.shape), steps), np.subtract(size, shape))
    return tuple(slice(start, start + part) for start, part in zip(corner.tolist(), shape, strict=True))
