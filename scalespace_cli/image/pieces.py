"""Taking an image apart into the pieces that are filtered one at a time, and putting the results together.

A piece is an `Image` in memory, or a stream of rows, that has only the filtered axes and the samples: YXS, or ZYXS
for a volume. Results are joined lazily, so a writer holds one piece at a time.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from operator import attrgetter

import numpy as np

from ..support.arrays import Array
from .axes import filtered_axes
from .lazy import PlaneStream, RowStream, gather
from .model import Image, Samples


def piece_axes(image: Image, volume: bool) -> str:
    return filtered_axes(image, volume) + "S"


def piece_count(image: Image, volume: bool) -> int:
    return math.prod(image.length(axis) for axis in image.axes if axis not in piece_axes(image, volume))


def piece_indices(image: Image, volume: bool) -> Iterator[dict[str, int]]:
    """For each piece, its index along each axis that is looped over."""
    looped = [axis for axis in image.axes if axis not in piece_axes(image, volume)]
    return (dict(zip(looped, index, strict=True)) for index in np.ndindex(*map(image.length, looped)))


def pieces(image: Image, volume: bool = False) -> Iterator[Image]:
    axes = piece_axes(image, volume)
    if isinstance(image.data, RowStream) and axes == image.axes:
        yield image
        return
    shape = tuple(map(image.length, axes))
    for pixels in _volumes(image, axes[0]) if axes[0] in image.plane_axes else image.planes():
        yield replace(image, data=pixels.reshape(shape), axes=axes, array_axes=None)
        del pixels  # Freed before the next is made.


def _volumes(image: Image, depth: str) -> Iterator[Array]:
    position, end = image.axes.index(depth), len(image.plane_axes)
    slabs: Iterable[Array]
    if isinstance(image.data, np.ndarray):
        slabs = (image.pixels[index] for index in np.ndindex(image.shape[:position]))
    else:
        planes = image.planes()
        slabs = (gather(planes, image.shape[position:]) for _ in np.ndindex(image.shape[:position]))
    for slab in slabs:
        yield from (slab[:, *index] for index in np.ndindex(image.shape[position + 1 : end]))


def assembled(image: Image, results: Iterator[Image], volume: bool = False) -> Image:
    """The inverse of `pieces`. The first result is made now, and gives its size, meaning and metadata to the whole."""
    first = next(results)
    axes = piece_axes(image, volume)
    lengths = dict(zip(image.axes, image.shape, strict=True)) | dict(zip(axes, first.shape, strict=True))
    shape = tuple(lengths[axis] for axis in image.axes)
    whole = replace(first, axes=image.axes, array_axes=image.array_axes)
    if piece_count(image, volume) == 1:
        return whole if first.shape == shape else whole.holding(first.pixels.reshape(shape))
    arrays = _after([first.pixels], map(attrgetter("pixels"), results))
    if len(axes) > len(image.axes) - len(image.plane_axes):
        inner = image.plane_axes.partition(axes[0])[2]
        arrays = _interleaved(arrays, math.prod(map(image.length, inner)))
    return whole.holding(PlaneStream(shape, first.pixels.dtype, arrays))


def _after(first: list[Array], rest: Iterator[Array]) -> Iterator[Array]:
    yield first.pop()  # Popped, so that it is freed once it has been written.
    yield from rest


def _interleaved(volumes: Iterator[Array], together: int) -> Iterator[Array]:
    """The planes of volumes that take turns in the file, as the channels of a hyperstack do."""
    while group := list(islice(volumes, together)):
        for planes in zip(*group, strict=True):
            yield from planes
        del group, planes


def stacked(images: Iterator[Image], axis: str, count: int) -> Image:
    """`count` images of one shape, along a new first axis. Only the first is made now."""
    first = next(images)
    shape, waiting = (count, *first.shape), [first]

    def planes() -> Iterator[Array]:
        yield from waiting.pop().planes()
        for image in images:
            yield from image.planes()
            del image

    stream = PlaneStream(shape, first.data.dtype, planes())
    return replace(first, data=stream, axes=axis + first.axes, array_axes=axis + first.stored_axes)


def slices(image: Image) -> Iterator[Image]:
    """The inverse of `stacked`. If the image is lazy, use each slice up before asking for the next."""
    rest = replace(image, axes=image.axes[1:], array_axes=image.stored_axes.replace(image.axes[0], ""))
    if isinstance(image.data, np.ndarray):
        yield from map(rest.holding, image.data)
        return
    planes, count = image.planes(), image.plane_count // image.shape[0]
    for _ in range(image.shape[0]):
        yield rest.holding(PlaneStream(image.shape[1:], image.data.dtype, islice(planes, count)))


def with_samples_as_channels(image: Image) -> Image:
    """For formats in which each channel has a plane of its own. The image must have no C axis yet."""
    count, within = image.shape[-1], len(image.plane_axes)
    shape = (*image.shape[:within], count, *image.shape[within:-1], 1)

    def planes() -> Iterator[Array]:
        for plane in image.planes():
            for sample in range(count):
                yield plane[..., sample, None].copy()  # A writer may keep one, and a view would keep all the samples.
            del plane

    labels = tuple(label for label in image.metadata.labels for _ in range(count))
    return replace(
        image.with_metadata(labels=labels, profile=None),
        data=PlaneStream(shape, image.data.dtype, planes()),
        axes=image.plane_axes + "C" + image.axes[within:-1] + "S",
        samples=Samples("grey"),
        array_axes=None,
    )
