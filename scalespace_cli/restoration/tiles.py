"""Restoring a large picture in overlapping tiles, which fit the caches and share out among threads."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..filters.extension import Extension
from ..support.arrays import Array
from ..support.progress import Progress, sharing_progress
from ..support.threads import limit_threads, spans, thread_count
from ..windows import scheduler
from ..windows.geometry import Window, shape_of
from ..windows.halo import Halo
from .observation import Observation
from .padded_grid import continues

_SIDE = {2: 768, 3: 192}  # By the number of axes.
_SAMPLES_AT_ONCE = 12_000_000  # A solver needs about 70 bytes for each.


def restore_in_tiles(
    observation: Observation,
    psf: Array,
    extension: Extension,
    solve: Callable[[Observation, Progress], Array],
    progress: Progress,
) -> None:
    """Restore in place. `solve` takes what lies outside a tile as unknown, which spoils only the margin that is cut."""
    size = observation.planes.shape[1:]
    margins = [extent + 16 for extent in psf.shape]
    locate = (lambda positions, length: extension.locate(positions, length)[0]) if continues(extension, psf) else None
    halo = Halo(margins, locate=locate)
    cuts = (spans(length, max(_SIDE[len(size)], 4 * margin)) for length, margin in zip(size, margins, strict=True))
    tiles, result = list(product(*cuts)), np.empty_like(observation.planes)

    def restore_tile(tile: Window, advance: Progress) -> Array:
        (padded,) = halo.around(tile, size)
        reads = [np.arange(length)[positions] for length, positions in zip(size, padded.reads, strict=True)]
        return solve(observation.part(slice(None), *np.ix_(*reads)), advance)[:, *padded.crop]

    def store(tile: Window, restored: Array) -> None:
        result[:, *tile] = restored

    lengths = (length + 3 * margin for length, margin in zip(shape_of(tiles[0]), margins, strict=True))
    fitting = max(_SAMPLES_AT_ONCE // (len(observation.planes) * math.prod(lengths)), 1)
    with (
        limit_threads(min(thread_count(), fitting) if len(tiles) > fitting else None),
        scheduler.scheduling(progress=lambda share: None),
    ):
        scheduler.run(sharing_progress(restore_tile, len(tiles), progress), tiles, store)
    observation.planes[...] = result


def densest_window(density: Array, shape: tuple[int, ...]) -> tuple[slice, ...]:
    """The part of at most `shape` that holds the most `density`, to within a sixteenth of its size."""
    size, shape = density.shape, tuple(map(min, shape, density.shape))
    steps = [max(part // 16, 1) for part in shape]
    for axis, (part, step) in enumerate(zip(shape, steps, strict=True)):
        cells = np.add.reduceat(density, range(0, size[axis], step), axis)
        density = sliding_window_view(cells, part // step, axis).sum(axis=-1)
    corner = np.minimum(np.multiply(np.unravel_index(density.argmax(), density.shape), steps), np.subtract(size, shape))
    return tuple(slice(start, start + part) for start, part in zip(corner.tolist(), shape, strict=True))
