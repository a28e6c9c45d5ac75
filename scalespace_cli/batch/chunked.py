"""Zarr arrays larger than memory, a block at a time, each read with a margin as wide as the kernel reaches."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..files.fitting import to_depth
from ..files.formats import FORMATS, npy, zarr
from ..files.light import to_light
from ..files.picture import Picture
from ..files.writing import Destination, Style
from ..filters.extension import Extension
from ..filters.smoother import Smoother
from .planning import Task
from .running import Outcome, Turn
from .workers import Place, Result, Workers

_BLOCK_SAMPLES = 1 << 23

Block = tuple[slice, ...]
Levels = Callable[[Smoother, Picture, Turn], Iterable[Picture]]


@dataclass(frozen=True)
class Chunking:
    smoother: Smoother
    widest: tuple[float, ...]
    """The variances that reach furthest."""
    levels: Levels
    linear: bool
    volume: bool
    style: Style
    count: int | None = None
    """Of levels, if they are an axis of the result."""
    signed: bool = False
    attributes: dict[str, Any] | None = None

    def __call__(self, task: Task, workers: Workers) -> Outcome:
        shown = self.style.range
        if shown == "auto":
            raise InputError("--range auto needs the whole result at once; give --range LO:HI")
        source = zarr.open_array(task.input)
        npy.check_header(source.shape, source.dtype)
        layout = _Layout.of(source.shape, self.volume)
        sample = layout.picture(np.zeros((1,) * source.ndim, source.dtype))
        reach = self.smoother.reach(
            self.widest,
            len(layout.space),
            np.dtype(np.float64) if self.signed else np.result_type(sample.units, np.float32),
        )
        margins = {
            axis: distance + 1 for axis, distance in zip(layout.space, reach, strict=True)
        }  # One for differences.
        blocks = _blocks(source.shape, source.chunks, margins, layout)

        destination = Destination(task.output or "", FORMATS["zarr"], self.style)
        dtype = destination.stored_type(replace(sample, signed=self.signed))
        means = self._means(task.input, layout, blocks, workers) if self.smoother.extension.level is None else {}
        leading = () if self.count is None else (self.count,)
        chunks = (
            *[1] * len(leading),
            *(1 if layout.paged and axis == 0 else size for axis, size in enumerate(source.chunks)),
        )
        with zarr.create_array(
            destination.path, (*leading, *source.shape), dtype, chunks, self.attributes or {}
        ) as folder:

            def work(block: Block, place: Place) -> list[str]:
                extension = (
                    replace(self.smoother.extension, level=means[layout.page(block)])
                    if means
                    else self.smoother.extension
                )
                pixels, crop = _with_margins(zarr.open_array(place.locate(task.input)), block, margins, extension)
                target, turn = (
                    zarr.open_array(folder, writable=True),
                    Turn(replace(destination, notes=[]), place.progress, {}),
                )
                for number, level in enumerate(
                    self.levels(self.smoother.under(extension), layout.picture(pixels), turn)
                ):
                    stored = to_depth(level, dtype, shown, turn.destination.note).pixels.reshape(pixels.shape)
                    region: Any = (number, *block) if leading else block
                    target[region] = stored[crop]
                return turn.destination.notes

            notes = [note for some in _all_of(work, blocks, workers) for note in some]
        return Outcome(task.input, task.output, "done", notes=list(dict.fromkeys([*destination.notes, *notes])))

    def _means(
        self, path: str, layout: "_Layout", blocks: Sequence[Block], workers: Workers
    ) -> dict[int, tuple[float, ...]]:
        """Of each page and channel of the whole image."""

        def work(block: Block, place: Place) -> Array:
            picture = layout.picture(zarr.read(zarr.open_array(place.locate(path)), block))
            light = to_light(picture, Extension("zero"), self.linear)[0]
            known, axes = np.isfinite(light), tuple(range(light.ndim - 1))
            return np.array([light.sum(axes, np.float64, where=known), known.sum(axes)])

        totals: dict[int, Any] = {}
        for block, sums in zip(blocks, _all_of(work, blocks, workers), strict=True):
            totals[layout.page(block)] = totals.get(layout.page(block), 0) + sums
        return {page: tuple((total / np.maximum(count, 1)).tolist()) for page, (total, count) in totals.items()}


@dataclass(frozen=True)
class _Layout:
    """Which axes of an array are which, by the rules for `.npy`."""

    paged: bool
    space: range
    has_channels: bool

    @staticmethod
    def of(shape: tuple[int, ...], volume: bool) -> "_Layout":
        paged, channels = len(shape) == 4 and not volume, len(shape) > 2 + volume
        return _Layout(paged, range(paged, len(shape) - channels), channels)

    def page(self, block: Block) -> int:
        return int(block[0].start) if self.paged else 0

    def picture(self, array: Array) -> Picture:
        pixels = npy.to_pages(array.reshape(-1))[0].pixels.reshape(array.shape[self.paged :])
        return Picture(pixels if self.has_channels else pixels[..., None], pixels.dtype)


def _blocks(shape: tuple[int, ...], chunks: tuple[int, ...], margins: dict[int, int], layout: _Layout) -> list[Block]:
    """Whole chunks, so that no two workers write one, and near to cubes, so that the margins cost least."""
    sizes = [
        chunks[axis] if axis in margins else 1 if layout.paged and axis == 0 else length
        for axis, length in enumerate(shape)
    ]
    while growing := [axis for axis in margins if sizes[axis] < shape[axis]]:
        narrow = [axis for axis in growing if sizes[axis] < margins[axis]]
        if not narrow and 2 * math.prod(map(min, sizes, shape)) > _BLOCK_SAMPLES:
            break
        sizes[min(narrow or growing, key=sizes.__getitem__)] *= 2
    return list(
        product(
            *(
                [slice(start, min(start + size, length)) for start in range(0, length, size)]
                for size, length in zip(sizes, shape, strict=True)
            )
        )
    )


def _with_margins(source: Any, block: Block, margins: dict[int, int], extension: Extension) -> tuple[Array, Block]:
    """The block and its surroundings, and where the block lies in them."""
    cuts = [extension.surroundings(part, margins.get(axis, 0), source.shape[axis]) for axis, part in enumerate(block)]
    picks, crop = zip(*cuts, strict=True)
    return zarr.read(source, picks), crop


def _all_of(work: Callable[[Block, Place], Result], blocks: Sequence[Block], workers: Workers) -> list[Result]:
    """The results, or else the first failure, raised as soon as it is known."""

    def stop_at(result: Result | InputError) -> None:
        if isinstance(result, InputError):
            raise result

    results: list[Result | InputError] = workers.each(work, blocks, lambda _, message: InputError(message), stop_at)
    return [result for result in results if not isinstance(result, InputError)]
