"""The scheduler: it reads a source window by window, on threads or on a cluster, and delivers the results in order."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from ..support.arrays import Array
from ..support.progress import Progress
from ..support.threads import parallel_in_order, thread_count
from . import planning
from .geometry import Shape, Window, chunks_touching, shape_of, size_of, whole
from .sources import ArrayOrSource, Mosaic, Source, as_source

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_LOADED_WINDOWS = 16


class Sink(NamedTuple):
    """Where the windows of an array go."""

    chunks: Shape
    """It takes only windows that are cut at multiples of these. With whole rows, they come from the top down."""
    encode: Callable[[Window, Array], Any]
    """Called on any thread or machine, for several windows at once."""
    write: Callable[[Window, Any], object] = lambda window, encoded: None
    """Given what `encode` returned, in this process and for one window at a time."""


class Cluster(Protocol):
    def in_order(
        self, work: Callable[[Item], Result], items: Sequence[Item], deliver: Callable[[Result], object]
    ) -> None:
        """`work` on each item on other machines, with the results delivered here in the order of the items."""


class _Settings(NamedTuple):
    progress: Progress = lambda share: None
    cluster: Cluster | None = None
    warn: Callable[[str], None] = lambda text: None
    largest_uncut: int = 0
    """Up to so many samples, what is computed in 8 or 16 bits is loaded as one window."""


_settings: ContextVar[_Settings] = ContextVar("scheduler_settings", default=_Settings())  # noqa: B039


@contextmanager
def scheduling(**settings: Any) -> Iterator[None]:
    """Changes some of the `_Settings` within the block, such as who is told of `progress`, or where `warn` goes."""
    token = _settings.set(_settings.get()._replace(**settings))
    try:
        yield
    finally:
        _settings.reset(token)


def warn(text: str) -> None:
    """A warning from the work on a window. It reaches the user even from another machine."""
    _settings.get().warn(text)


def stream_to_sink(pixels: ArrayOrSource, sink: Sink, within: Window | None = None) -> None:
    """All of `pixels` into `sink`, or the part of them `within` a window."""
    source = as_source(pixels)
    windows = planning.plan(source, within or whole(source.shape), sink.chunks)
    if planning.is_oversized(source.read_amplification * max(map(size_of, windows))):
        # One at a time, each put together from smaller windows if only the sink's chunks made it so large.
        for done, window in enumerate(windows, 1):
            with scheduling(progress=_portion(done - 1, len(windows))):
                sink.write(window, sink.encode(window, load(source, window)))
        return
    run(partial(_encoded, source, sink.encode), windows, sink.write, reopenable=source.reopenable)


def _portion(number: int, count: int) -> Progress:
    progress = _settings.get().progress
    return lambda share: progress((number + share) / count)


def _encoded(source: Source, encode: Callable[[Window, Array], Result], window: Window) -> Result:
    parts = planning.subwindows(source, window)
    return encode(window, Mosaic.of(window, ((part, source.read(part)) for part in parts)))


def scan(pixels: ArrayOrSource, measure: Callable[[Array], Result]) -> list[tuple[Window, Result]]:
    """What `measure` says of each window, which has the last axis whole."""
    results: list[tuple[Window, Result]] = []
    chunks = (*[1] * (len(pixels.shape) - 1), pixels.shape[-1])
    stream_to_sink(pixels, Sink(chunks, lambda _, values: measure(values), lambda *result: results.append(result)))
    return results


def load(pixels: ArrayOrSource, window: Window | None = None) -> Array:
    """Read or compute the pixels, or a window of them, into an array."""
    if not isinstance(pixels, Source):
        return pixels if window is None else pixels[window]
    window = window or whole(pixels.shape)
    uncut = pixels.working_bytes <= 2 and size_of(window) <= _settings.get().largest_uncut
    mosaic, parts = Mosaic(window), [window] if uncut else planning.plan(pixels, window, [1] * len(window))
    run(pixels.read, parts, mosaic.paste, reopenable=pixels.reopenable)
    return mosaic.pixels


def load_if_small(pixels: ArrayOrSource) -> ArrayOrSource:
    """For pixels that will be read several times. They are loaded, unless they are large and can stay on disk."""
    if isinstance(pixels, Source) and pixels.reopenable:
        large = pixels.size > _MOST_LOADED_WINDOWS * planning.WINDOW_SAMPLES
        if large or _settings.get().cluster:
            return pixels
    return load(pixels)


def subarrays(pixels: ArrayOrSource, leading: int) -> Iterator[Array]:
    """`pixels[index]` in memory, for each index into the first `leading` axes in turn."""
    lengths, inner = pixels.shape[:leading], pixels.shape[leading:]
    if not isinstance(pixels, Source):
        yield from (pixels[index] for index in np.ndindex(lengths))
        return
    # They are loaded in slabs, since a chunk or a halo may span several, and is not to be read again for each.
    depths = [max(chunk, 4 * width) for chunk, width in zip(pixels.chunks[:leading], pixels.halo, strict=False)]
    thick = next((axis for axis, depth in enumerate(depths) if depth > 1), leading)
    slabs = chunks_touching(whole(lengths), [*depths[: thick + 1], *lengths[thick + 1 :]], lengths)
    for number, slab in enumerate(slabs):
        with scheduling(progress=_portion(number, len(slabs))):
            loaded = load(pixels, (*slab, *whole(inner)))
        yield from (loaded[index] for index in np.ndindex(shape_of(slab)))
        del loaded


def run(
    work: Callable[[Window], Result],
    windows: Sequence[Window],
    deliver: Callable[[Window, Result], object],
    *,
    reopenable: bool = False,
) -> None:
    """`work` on each window, a few at a time. It may go to a cluster if all that it reads is `reopenable`."""
    settings, numbered = _settings.get(), enumerate(windows, 1)

    def take(outcome: tuple[Result, list[str]]) -> None:
        (done, window), (result, warnings) = next(numbered), outcome
        for warning in warnings:
            settings.warn(warning)
        deliver(window, result)
        settings.progress(done / len(windows))

    isolated = partial(_collecting_warnings, work)
    if settings.cluster and reopenable:
        settings.cluster.in_order(isolated, windows, take)
    elif planning.is_oversized(math.prod(shape_of(windows[0]))):
        for window in windows:  # Each then has all the threads to itself.
            take(isolated(window))
    else:
        parallel_in_order(isolated, windows, take, planning.most_in_flight(thread_count()))


def _collecting_warnings(work: Callable[[Window], Result], window: Window) -> tuple[Result, list[str]]:
    warnings: list[str] = []
    with scheduling(**_Settings(warn=warnings.append)._asdict()):
        return work(window), warnings
