"""Images larger than memory, a block at a time. Each is read with a margin as wide as the filter reaches."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..filters.extension import Extension
from ..image.axes import filtered_axes
from ..image.blocks import Block, grid
from ..image.lazy import StoredPixels
from ..image.light import to_light
from ..image.model import Image
from ..image.pieces import slices
from ..support.arrays import Array
from ..support.errors import InputError
from .operation import Context, Neighbourhood, Operation, Placement
from .workers import Result, Site, Workers

_BLOCK_SAMPLES = 1 << 23


def neighbourhood_of(operation: Operation, image: Image, context: Context) -> Neighbourhood | None:
    """None if the image cannot go through `operation` in blocks."""
    if not isinstance(image.data, StoredPixels) or context.destination.options.range == "auto":
        return None
    return operation.neighbourhood(*next(_apart(context).pieces(_one_pixel(image))))


def write_in_blocks(operation: Operation, images: Sequence[Image], context: Context, workers: Workers) -> None:
    outlines = [_outline(operation, image, context) for image in images]
    with context.destination.create(outlines) as targets:
        for image, target in zip(images, targets, strict=True):
            _fill(target, operation, image, context, workers)


def _one_pixel(image: Image) -> Image:
    return image.holding(np.zeros((*[1] * (len(image.axes) - 1), image.shape[-1]), image.units))


def _apart(context: Context, **changes: Any) -> Context:
    """One whose warnings and figures do not reach the user by themselves."""
    destination = replace(context.destination, warnings=[])
    return replace(context, destination=destination, figures={}, piece_figures=[], **changes)


def _outline(operation: Operation, image: Image, context: Context) -> Image:
    """The result, without its pixels. It has the image's size, but may have other samples, and new axes in front."""
    whole = dict(zip(image.axes, image.shape, strict=True))
    trial = _apart(context, placement=Placement(dict.fromkeys(image.axes, 0), whole))
    result = trial.destination.converted(operation.transform(_one_pixel(image), trial))
    context.figures |= trial.report()
    shape = [whole[axis] if axis in image.axes[:-1] else result.length(axis) for axis in result.axes]
    return result.holding(np.broadcast_to(np.zeros((), result.units), shape))


def _fill(target: StoredPixels, operation: Operation, image: Image, context: Context, workers: Workers) -> None:
    needs = neighbourhood_of(operation, image, context)
    assert needs
    blocks = plan_blocks(image, target.chunks[-len(image.axes) :], needs, context.volume)
    means = whole_means(image, blocks, needs, context, workers) if needs.extension.level is None else {}
    portable = _apart(context, workers=None)

    def work(block: Block, site: Site) -> list[str]:
        own = block_context(portable, site, image, block, means)
        result = own.destination.converted(operation.transform(block.cut_from(image), own))
        _store(target, (), result, block)
        return own.destination.warnings

    for warnings in over_blocks(work, blocks, workers):
        for warning in warnings:
            context.warn(warning)


def _store(target: StoredPixels, before: tuple[slice, ...], result: Image, block: Block) -> None:
    """One slice at a time of any axes that the result has gained."""
    if len(result.axes) == len(block.core):
        target.write((*before, *block.core[:-1]), result.pixels[(*[None] * len(before), *block.crop[:-1])])
        return
    for position, part in enumerate(slices(result)):
        _store(target, (*before, slice(position, position + 1)), part, block)


def block_context(
    context: Context, site: Site, image: Image, block: Block, means: dict[tuple[int, ...], tuple[float, ...]]
) -> Context:
    origin, whole = (dict(zip(image.axes, values, strict=True)) for values in (block.origin, image.shape))
    return _apart(context, site=replace(site, progress=lambda share: None), placement=Placement(origin, whole, means))


def plan_blocks(image: Image, chunks: Sequence[int], needs: Neighbourhood, volume: bool) -> list[Block]:
    """Whole chunks, so that no two workers write one, and near to cubes, so that the margins cost least."""
    reach = dict(zip(filtered_axes(image, volume), needs.margins, strict=True))
    margins, shape = [reach.get(axis, 0) for axis in image.axes], image.shape
    sizes = [*chunks[:-1], shape[-1]]
    while growing := [place for place, axis in enumerate(image.axes) if axis in reach and sizes[place] < shape[place]]:
        narrow = [place for place in growing if sizes[place] < margins[place]]
        if not narrow and 2 * math.prod(map(min, sizes, shape)) > _BLOCK_SAMPLES:
            break
        sizes[min(narrow or growing, key=sizes.__getitem__)] *= 2
    return [Block.around(core, margins, shape, needs.extension) for core in grid(shape, sizes)]


def whole_means(
    image: Image, blocks: Sequence[Block], needs: Neighbourhood, context: Context, workers: Workers
) -> dict[tuple[int, ...], tuple[float, ...]]:
    """Of the light of each piece, by its index."""
    portable = _apart(context, workers=None)

    def work(block: Block, site: Site) -> dict[tuple[int, ...], Array]:
        bare = Block.around(block.core, [0] * len(block.core), image.shape, needs.extension)
        sums = {}
        for piece, own in block_context(portable, site, image, bare, {}).pieces(bare.cut_from(image)):
            light = to_light(piece, Extension("zero"), linear=needs.linear).pixels
            known, axes = np.isfinite(light), tuple(range(light.ndim - 1))
            sums[tuple(own.index.values())] = np.array([light.sum(axes, np.float64, where=known), known.sum(axes)])
        return sums

    totals: dict[tuple[int, ...], Any] = {}
    for sums in over_blocks(work, blocks, workers):
        for index, part in sums.items():
            totals[index] = totals.get(index, 0) + part
    return {index: tuple((total / np.maximum(count, 1)).tolist()) for index, (total, count) in totals.items()}


def over_blocks(work: Callable[[Block, Site], Result], blocks: Sequence[Block], workers: Workers) -> list[Result]:
    """The results, or else the first failure, raised as soon as it is known."""

    def stop_at(result: Result | InputError) -> None:
        if isinstance(result, InputError):
            raise result

    results: list[Result | InputError] = workers.each(work, blocks, lambda _, message: InputError(message), stop_at)
    return [result for result in results if not isinstance(result, InputError)]
