"""Which windows an array is cut into. That never depends on the number of threads, so neither do the results."""

import math
from collections.abc import Sequence
from itertools import product
from operator import add

from .geometry import Shape, Window, chunk_slices, intersection, shape_of
from .sources import Source

WINDOW_SAMPLES = 1 << 21
"""The usual size of a window: small beside the process, and large beside the cost of starting it. Floats get half."""

_OVERSIZED = 2  # Multiples of WINDOW_SAMPLES.
_HALOS_ACROSS = 8  # In a window this wide, the halo adds a quarter to the work.
_LONG_RUN = 1 << 14  # Samples in a row. Reading and writing files in much shorter runs is mostly calls to the system.
_LANE_CHUNKS, _LANE_BYTES = 4, 1 << 24


def is_small(samples: int) -> bool:
    """Whether an array is a single window."""
    return samples <= WINDOW_SAMPLES


def is_oversized(samples: int) -> bool:
    """Whether windows are too large to hold one for each thread."""
    return samples > _OVERSIZED * WINDOW_SAMPLES


def most_in_flight(threads: int) -> int:
    """How many windows may have been started and not yet delivered."""
    return threads + 1


def lane_width(source: Source) -> int:
    """Windows are visited in lanes that are this many chunks wide, unless a single window is wider.

    A halo needs the chunks on both sides of its lane, so in a lane of one, each chunk is decoded three times.
    """
    return min(max(_LANE_BYTES // (math.prod(source.chunks) * source.dtype.itemsize), 1), _LANE_CHUNKS)


def plan(source: Source, within: Window, multiple: Sequence[int], halo: Shape | None = None) -> list[Window]:
    """Windows that cover `within`, cut only at a `multiple` along each axis. `halo` takes the place of the source's."""
    halo = halo or source.halo
    sizes = _window_shape(source, multiple, halo)
    by_axis = list(map(chunk_slices, within, sizes, source.shape))
    # The axis along which neighbours share the most input runs fastest, so that what they share is still cached.
    order = sorted(range(len(sizes)), key=lambda axis: (axis == source.rereading_axis, halo[axis] / sizes[axis]))
    reordered = product(*(by_axis[axis] for axis in order))
    windows = [tuple(parts[order.index(axis)] for axis in range(len(order))) for parts in reordered]
    if len(cut := [axis for axis in order if halo[axis] and len(by_axis[axis]) > 1]) > 1:
        across, along = cut[-2:]
        lane = sizes[across] * max(lane_width(source) * source.chunks[across] // sizes[across], 1)
        slower = order[: order.index(across)]
        windows.sort(key=lambda at: (*(at[axis].start for axis in slower), at[across].start // lane, at[along].start))
    return [intersection(window, within) for window in windows]


def subwindows(source: Source, window: Window) -> list[Window]:
    """Chunks or whole rows can make a window large. It is then filtered in these pieces, to limit the floats held."""
    sizes, halo = list(shape_of(window)), source.halo
    most = 1.25 * _usual_samples(source) if source.working_bytes > 2 else math.inf  # A quarter is for the halo.
    while math.prod(size + 2 * width for size, width in zip(sizes, halo, strict=True)) > most:
        wide = [axis for axis, width in enumerate(halo) if width and sizes[axis] >= _HALOS_ACROSS * width]
        if not wide:
            break
        axis = max(wide, key=lambda axis: sizes[axis] / halo[axis])
        sizes[axis] = -(-sizes[axis] // 2)
    starts = [range(along.start, along.stop, size) for along, size in zip(window, sizes, strict=True)]
    return [intersection(tuple(map(slice, corner, map(add, corner, sizes))), window) for corner in product(*starts)]


def _usual_samples(source: Source) -> int:
    return WINDOW_SAMPLES // source.read_amplification // (2 if source.working_bytes > 2 else 1)


def _window_shape(source: Source, multiple: Sequence[int], halo: Shape) -> Shape:
    """From the smallest that is allowed: lengthen its rows, outgrow its halo, and then fill it up to the usual size."""
    shape, usual = source.shape, _usual_samples(source)
    largest = usual * (4 if source.working_bytes > 2 else 1)  # Only a window of floats is filtered in subwindows.
    sizes = [min(step * -(-chunk // step), n) for step, chunk, n in zip(multiple, source.chunks, shape, strict=True)]

    def enlarge(axis: int, factor: int) -> None:
        sizes[axis] = min(sizes[axis] * max(factor, 1), shape[axis])

    for axis in reversed(range(len(shape))):
        rows = math.prod(min(2 * width, n) or 1 for width, n in zip(halo[:axis], shape, strict=False))
        enlarge(axis, min(min(_LONG_RUN, largest // rows) // math.prod(sizes[axis:]), usual // math.prod(sizes)))
    while narrow := [axis for axis, size in enumerate(sizes) if size < min(_HALOS_ACROSS * halo[axis], shape[axis])]:
        axis = min(narrow, key=lambda axis: sizes[axis] / halo[axis])
        if sizes[axis] >= 2 * halo[axis] and 2 * math.prod(sizes) > largest:
            break
        enlarge(axis, 2)
    for axis in reversed(range(len(shape))):
        enlarge(axis, usual // math.prod(sizes))
    return tuple(sizes)
